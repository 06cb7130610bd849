apiVersion: apps/v1
kind: Deployment
metadata:
  name: eider-operator
  labels:
    app.kubernetes.io/name: eider-operator
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: eider-operator
  template:
    metadata:
      labels:
        app.kubernetes.io/name: eider-operator
    spec:
      serviceAccountName: eider-operator
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: operator
          image: eider
          imagePullPolicy: IfNotPresent
          command: [eider-operator]
          args: ["--broker-image=$(BROKER_IMAGE)", "--operator-namespace=$(NAMESPACE)"]
          env:
            - name: BROKER_IMAGE
              value: eider
            - name: NAMESPACE
              valueFrom:
                fieldRef: {fieldPath: metadata.namespace}
          ports:
            - name: health
              containerPort: 8081
            - name: metrics
              containerPort: 8080
          readinessProbe:
            httpGet: {path: /healthz, port: health}
            periodSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: health}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 50m, memory: 64Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
