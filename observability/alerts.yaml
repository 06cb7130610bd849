# Prometheus rules for Eider's brokers. docs/troubleshooting.md has a section for each.
groups:
  - name: eider
    rules:
      - alert: EiderMeshIncomplete
        expr: eider_missing_routes > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no route to {{ $value }} live brokers"
          description: Messages do not pass between the clients of brokers that have no route.

      # Once a partition has lasted, gossip takes the other side for dead, and no route counts as missing.
      - alert: EiderClusterSplit
        expr: max by (job) (eider_routes) + 1 < sum by (job) (eider_state{state="ready"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No broker of {{ $labels.job }} has a route to all the others"
          description: The cluster has split. This rule expects a scrape job for each cluster.

      - alert: EiderSlowConsumers
        expr: increase(eider_slow_consumers_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cut a {{ $labels.kind }} that fell behind"
          description: What was waiting for it is lost. /connz?state=closed names a client, and the log names a route.

      - alert: EiderBacklogNearLimit
        expr: eider_pending_bytes / eider_max_pending_bytes > 0.8
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has used {{ $value | humanizePercentage }} of max_pending_total"
          description: At the limit, the connection that is furthest behind is cut. /connz?sort=pending names it.

      - alert: EiderHandoverLoss
        expr: increase(eider_handover_lost_messages_total[10m]) > 0 or increase(eider_handovers_total{outcome="failed"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} lost messages while clients were moving"
          description: The broker's log says why, in lines about a moving or a moved client.

      - alert: EiderReloadFailed
        expr: eider_config_reload_failing == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot load its configuration"
          description: The last good one is in force, and a restart may fail. The log has the cause under "Cannot reload".

      - alert: EiderCertificateNearExpiry
        expr: eider_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The certificate of {{ $labels.block }} at {{ $labels.instance }} has {{ $value | humanizeDuration }} left"
          description: Replace its files. The broker loads them by itself.
