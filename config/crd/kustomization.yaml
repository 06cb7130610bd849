apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - nats.eider.io_natsclusters.yaml
