# The name of the NatsCluster and of its Service. Defaults to the release's.
name: ""

# The image of the brokers and of helm test.
image:
  repository: eider
  # Defaults to the chart's appVersion. Quote a tag such as "1.10", which YAML reads as 1.1.
  tag: ""

# Any other fields of the NatsCluster's spec. Leave replicas out when an HPA or KEDA
# sets it, or each upgrade would put it back.
spec: {}

test:
  # A Secret with the login for helm test: username and password, token, creds or nkey,
  # and tls.crt with tls.key. The user must be allowed to ask and answer on eider.check.
  loginSecretName: ""
