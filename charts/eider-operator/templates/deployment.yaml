apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "eider-operator.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "eider-operator.labels" . | nindent 4 }}
spec:
  # The operator elects no leader, so two must not run at once.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      {{- include "eider-operator.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "eider-operator.labels" . | nindent 8 }}
    spec:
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
          ports:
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
