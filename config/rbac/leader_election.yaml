apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: eider-operator-leader-election
rules:
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [get, create, update]
  - apiGroups: [""]
    resources: [events]
    verbs: [create, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: eider-operator-leader-election
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: eider-operator-leader-election
subjects:
  - kind: ServiceAccount
    name: eider-operator
