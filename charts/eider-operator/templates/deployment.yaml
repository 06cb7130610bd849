apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "eider-operator.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "eider-operator.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels:
      {{- include "eider-operator.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "eider-operator.labels" . | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- range $field := list "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
      {{- with get $.Values $field }}
      {{- dict $field . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      serviceAccountName: {{ include "eider-operator.name" . }}
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: operator
          image: {{ include "eider-operator.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          command: [eider-operator]
          args:
            - {{ printf "--broker-image=%s" (include "eider-operator.image" .) | quote }}
            - {{ printf "--operator-namespace=%s" .Release.Namespace | quote }}
            - {{ printf "--watch-namespace=%s" .Values.watchNamespace | quote }}
            - {{ printf "--key-overlap=%s" .Values.keyOverlap | quote }}
            {{- if not .Values.metrics.enabled }}
            - --metrics-address=
            {{- end }}
          ports:
            {{- if .Values.metrics.enabled }}
            - name: metrics
              containerPort: 8080
            {{- end }}
            - name: health
              containerPort: 8081
          readinessProbe:
            httpGet: {path: /healthz, port: health}
            periodSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: health}
            timeoutSeconds: 5
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
