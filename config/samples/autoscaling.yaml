# From 3 to 9 brokers, by their clients and their messages.
apiVersion: nats.eider.io/v1alpha1
kind: NatsCluster
metadata:
  name: elastic
spec:
  autoscaling:
    minReplicas: 3
    maxReplicas: 9
    targetConnections: 5000
    targetMessagesPerSecond: 500000
    scaleUpWindow: 30s
    scaleDownWindow: 10m
