# Joins the cluster of a release of the NATS chart named nats, so that its clients can move over.
apiVersion: nats.eider.io/v1alpha1
kind: NatsCluster
metadata:
  name: joining
spec:
  routes:
    clusterName: nats
    urls: [nats://nats-headless:6222]
    noTLS: true
