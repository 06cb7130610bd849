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

      - alert: EiderNSQStoreFailing
        expr: eider_nsq_store_failing == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} refuses NSQ publishes"
          description: Its store is full or its disk is failing. /ping on the NSQ HTTP port gives the reason.

      - alert: EiderNSQStoreNearLimit
        expr: eider_nsq_store_bytes / (eider_nsq_max_store_bytes > 0) > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has used {{ $value | humanizePercentage }} of max_store"
          description: At the limit, publishes are refused. /stats on the NSQ HTTP port shows which channel is behind.

      - alert: EiderNSQStoreDamaged
        # Damage that is found at a start is in the first sample, where increase would not see it.
        expr: eider_nsq_damaged_ranges_total > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has found damage in its store since it started"
          description: The messages in it are not delivered. The log names the copy that was kept in damaged/.

      - alert: EiderNSQDeadLetters
        expr: increase(eider_nsq_dead_letters_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} moved messages to a dead-letter topic"
          description: They were delivered max_attempts times and never finished. They wait in TOPIC.dead.

      - alert: EiderNSQBridgeDropping
        expr: increase(eider_nsq_bridge_dropped_messages_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The bridge at {{ $labels.instance }} did not store some NATS messages"
          description: They were empty or too large, came faster than the disk took them, or met a store that refused them.
