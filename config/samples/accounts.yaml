# Two accounts, of which one offers a service and a stream to the other.
#   kubectl create secret generic tenants-logins --from-literal shop=... --from-literal billing=...
apiVersion: nats.eider.io/v1alpha1
kind: NatsCluster
metadata:
  name: tenants
spec:
  auth:
    accounts:
      - name: billing
        users:
          - name: billing
            password: {secretName: tenants-logins, key: billing}
        exports:
          - {type: Service, subject: invoices.create, accounts: [shop]}
          - {type: Stream, subject: invoices.paid.>}
      - name: shop
        maxConnections: 1000
        users:
          - name: shop
            password: {secretName: tenants-logins, key: shop}
        imports:
          - {type: Service, account: billing, subject: invoices.create}
          - {type: Stream, account: billing, subject: invoices.paid.>, to: billing.paid.>}
