# The operator's image. It also holds the broker, and is the default for each new NatsCluster.
image:
  repository: eider
  # Defaults to the chart's appVersion. Quote a tag such as "1.10", which YAML reads as 1.1.
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# Copies of the operator. One leads, and the others stand by.
replicas: 1

# The only namespace to serve, with rights in that one alone. Empty means all.
watchNamespace: ""

# Turn this off for every release but one in a Kubernetes cluster.
installCRD: true

# The least length of each of the stages in which generated keys are renewed.
keyOverlap: 10m

metrics:
  # Serves /metrics on port 8080, behind a Service.
  enabled: true
  # Needs the Prometheus operator's CRDs.
  serviceMonitor:
    enabled: false
    labels: {}

# The rest is for the operator's own pods.
resources:
  requests:
    cpu: 50m
    memory: 64Mi
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""
