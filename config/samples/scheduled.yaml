# Brokers on nodes of their own, behind a load balancer.
apiVersion: nats.eider.io/v1alpha1
kind: NatsCluster
metadata:
  name: scheduled
spec:
  labels: {team: platform}
  podLabels: {team: platform}
  scheduling:
    nodeSelector: {pool: messaging}
    tolerations:
      - {key: pool, value: messaging, effect: NoSchedule}
    topologySpreadConstraints:
      - {topologyKey: topology.kubernetes.io/zone, maxSkew: 1, whenUnsatisfiable: DoNotSchedule}
  service:
    type: LoadBalancer
    loadBalancerSourceRanges: [10.0.0.0/8]
  lameDuck:
    gracePeriod: 20s
    duration: 2m
  logging:
    format: JSON
  podTemplatePatch:
    spec:
      containers:
        - name: broker
          env:
            - {name: GOGC, value: "200"}
