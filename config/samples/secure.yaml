# TLS, logins, WebSocket and a closed network. It waits for two Secrets:
#   kubectl create secret tls secure-tls --cert tls.crt --key tls.key
#   kubectl create secret generic secure-logins --from-literal admin=... --from-literal worker=...
apiVersion: nats.eider.io/v1alpha1
kind: NatsCluster
metadata:
  name: secure
spec:
  tls:
    secretName: secure-tls
  auth:
    users:
      - name: admin
        password: {secretName: secure-logins, key: admin}
      - name: worker
        password: {secretName: secure-logins, key: worker}
        permissions:
          subscribe: {allow: ["jobs.> workers"]}
          allowResponses: true
  webSocket:
    allowedOrigins: [https://app.example.com]
  limits:
    maxPayload: 8Mi
    writeDeadline: 5s
  networkPolicy:
    clients:
      - podSelector: {}
    monitors:
      - namespaceSelector:
          matchLabels: {kubernetes.io/metadata.name: monitoring}
  podMonitor:
    interval: 30s
