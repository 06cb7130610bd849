---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: eider-operator
rules:
- apiGroups:
  - ""
  resources:
  - configmaps
  - secrets
  - services
  verbs:
  - create
  - delete
  - get
  - list
  - patch
  - watch
- apiGroups:
  - apps
  resources:
  - statefulsets
  verbs:
  - create
  - delete
  - get
  - list
  - patch
  - watch
- apiGroups:
  - nats.eider.io
  resources:
  - natsclusters
  verbs:
  - get
  - list
  - watch
- apiGroups:
  - nats.eider.io
  resources:
  - natsclusters/finalizers
  - natsclusters/status
  verbs:
  - update
