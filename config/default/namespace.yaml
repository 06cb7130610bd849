apiVersion: v1
kind: Namespace
metadata:
  name: eider-system
  labels:
    pod-security.kubernetes.io/enforce: restricted
