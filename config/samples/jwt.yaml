# Logins by JWT. With the files that nsc writes:
#   kubectl create secret generic issued-jwts --from-file operator.jwt --from-file SYS.jwt --from-file shop.jwt
apiVersion: nats.eider.io/v1alpha1
kind: NatsCluster
metadata:
  name: issued
spec:
  auth:
    operator:
      jwt: {secretName: issued-jwts, key: operator.jwt}
      accountsSecretName: issued-jwts
