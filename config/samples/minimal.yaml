# Three brokers, at nats://demo:4222 within the namespace.
apiVersion: nats.eider.io/v1alpha1
kind: NatsCluster
metadata:
  name: demo
spec:
  replicas: 3
