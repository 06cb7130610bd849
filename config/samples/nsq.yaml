# NSQ clients use queues:4150, and queues:4151 as their nsqlookupd.
apiVersion: nats.eider.io/v1alpha1
kind: NatsCluster
metadata:
  name: queues
spec:
  nsq:
    storage:
      size: 20Gi
    syncInterval: 200ms
    maxAttempts: 10
    bridges:
      - subject: orders.>
        topic: orders
