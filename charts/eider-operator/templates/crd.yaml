{{- /*
Helm never upgrades a file in crds/, so the CRD is a template. Its
resource-policy annotation keeps it, and so every cluster, on uninstall.
*/ -}}
{{- if .Values.installCRD }}
{{ .Files.Get "generated/nats.eider.io_natsclusters.yaml" }}
{{- end }}
