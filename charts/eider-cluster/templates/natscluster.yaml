apiVersion: nats.eider.io/v1alpha1
kind: NatsCluster
metadata:
  name: {{ include "eider-cluster.name" . | quote }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "eider-cluster.labels" . | nindent 4 }}
spec:
  {{- set (deepCopy .Values.spec) "image" (include "eider-cluster.image" .) | toYaml | nindent 2 }}
