# metrics-server runs on the node, outside any pod.
apiVersion: v1
kind: Service
metadata: {name: metrics-server, namespace: kube-system}
spec: {type: ExternalName, externalName: "@ADDRESS@"}
---
apiVersion: apiregistration.k8s.io/v1
kind: APIService
metadata: {name: v1beta1.metrics.k8s.io}
spec:
  group: metrics.k8s.io
  version: v1beta1
  service: {name: metrics-server, namespace: kube-system, port: 4443}
  insecureSkipTLSVerify: true
  groupPriorityMinimum: 100
  versionPriority: 100
