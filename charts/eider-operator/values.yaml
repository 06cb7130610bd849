# The operator's image. It also holds the broker, and is the default for every NatsCluster.
image:
  repository: eider
  # Defaults to the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent

# The operator's own requests and limits.
resources:
  requests:
    cpu: 50m
    memory: 64Mi
