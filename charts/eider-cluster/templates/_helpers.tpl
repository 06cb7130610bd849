{{- define "eider-cluster.name" -}}
{{ .Values.name | default .Release.Name }}
{{- end -}}

{{- define "eider-cluster.labels" -}}
app.kubernetes.io/name: {{ .Chart.Name }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{/* A number in a values file arrives as a float, which would print as 2.0260101e+07. */}}
{{- define "eider-cluster.image" -}}
{{- $tag := .Values.image.tag -}}
{{- if and (kindIs "float64" $tag) (eq (floor $tag) $tag) -}}
{{- $tag = int64 $tag -}}
{{- end -}}
{{ .Values.image.repository }}:{{ toString $tag | default .Chart.AppVersion }}
{{- end -}}
