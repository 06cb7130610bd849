apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
containerRuntimeEndpoint: unix://@STATE@/containerd.sock
volumePluginDir: "@STATE@/volume-plugins"
cgroupDriver: cgroupfs
cgroupRoot: /@CGROUP@
clusterDNS: ["@ADDRESS@"]
clusterDomain: cluster.local
resolvConf: ""

# Run on hosts with cgroup v1, with swap, or without CAP_SYS_RESOURCE.
failCgroupV1: false
failSwapOn: false
oomScoreAdj: 0
featureGates:
  KubeletInUserNamespace: true

# An image cannot be pulled again, and the host's disk is not ours to manage.
imageGCHighThresholdPercent: 100
evictionHard:
  memory.available: 100Mi

# Only the private network reaches the kubelet.
authentication:
  anonymous: {enabled: true}
  webhook: {enabled: false}
authorization:
  mode: AlwaysAllow
