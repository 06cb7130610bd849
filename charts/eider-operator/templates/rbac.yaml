apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "eider-operator.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "eider-operator.labels" . | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "eider-operator.name" . }}
  labels:
    {{- include "eider-operator.labels" . | nindent 4 }}
rules:
  {{- (.Files.Get "generated/role.yaml" | fromYaml).rules | toYaml | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ include "eider-operator.name" . }}
  labels:
    {{- include "eider-operator.labels" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ include "eider-operator.name" . }}
subjects:
  - kind: ServiceAccount
    name: {{ include "eider-operator.name" . }}
    namespace: {{ .Release.Namespace | quote }}
