{{- $name := include "eider-cluster.name" . }}
{{- $handshakeFirst := dig "tls" "handshakeFirst" false .Values.spec -}}
apiVersion: v1
kind: Pod
metadata:
  name: {{ $name }}-test
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "eider-cluster.labels" . | nindent 4 }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  restartPolicy: Never
  automountServiceAccountToken: false
  {{- with .Values.spec.imagePullSecrets }}
  imagePullSecrets:
    {{- toYaml . | nindent 4 }}
  {{- end }}
  securityContext:
    runAsNonRoot: true
    seccompProfile:
      type: RuntimeDefault
  containers:
    - name: check
      image: {{ include "eider-cluster.image" . | quote }}
      imagePullPolicy: {{ .Values.spec.imagePullPolicy | default "IfNotPresent" }}
      command: [eider-operator, check, /binding]
      resources:
        requests: {cpu: 10m, memory: 32Mi}
        limits: {memory: 128Mi}
      volumeMounts:
        - {name: binding, mountPath: /binding, readOnly: true}
      securityContext:
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities:
          drop: [ALL]
  volumes:
    - name: binding
      projected:
        sources:
          - secret: {name: {{ $name }}-binding}
          {{- with .Values.test.loginSecretName }}
          - secret: {name: {{ quote . }}}
          {{- end }}
          {{- if $handshakeFirst }}
          # Only the file's name counts.
          - downwardAPI:
              items:
                - {path: handshake-first, fieldRef: {fieldPath: metadata.name}}
          {{- end }}
