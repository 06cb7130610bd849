# Five brokers, with their image pinned and their resources set.
apiVersion: nats.eider.io/v1alpha1
kind: NatsCluster
metadata:
  name: sized
spec:
  replicas: 5
  image: eider:dev
  imagePullPolicy: IfNotPresent
  resources:
    requests:
      cpu: 100m
      memory: 128Mi
    limits:
      memory: 512Mi
