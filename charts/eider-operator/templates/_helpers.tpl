{{- define "eider-operator.name" -}}
{{- if contains .Chart.Name .Release.Name -}}
{{ .Release.Name }}
{{- else -}}
{{ printf "%s-%s" .Release.Name .Chart.Name | trunc 63 | trimSuffix "-" }}
{{- end -}}
{{- end -}}

{{/*
A Deployment's selector is immutable, so these can never change. The brokers' NetworkPolicy
admits the operator by the name, so that is not .Chart.Name, which a parent chart's alias replaces.
*/}}
{{- define "eider-operator.selector" -}}
app.kubernetes.io/name: eider-operator
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "eider-operator.labels" -}}
{{ include "eider-operator.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{/* A number in a values file arrives as a float, which would print as 2.0260101e+07. */}}
{{- define "eider-operator.image" -}}
{{- $tag := .Values.image.tag -}}
{{- if and (kindIs "float64" $tag) (eq (floor $tag) $tag) -}}
{{- $tag = int64 $tag -}}
{{- end -}}
{{ .Values.image.repository }}:{{ toString $tag | default .Chart.AppVersion }}
{{- end -}}
