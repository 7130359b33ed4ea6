groups:
  - name: tahoe
    rules:
      - alert: TahoeNodeDown
        expr: up == 0 and on (job, instance) max_over_time(tahoe_node_info[7d])
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: A Tahoe node does not answer.
          description: "{{ $labels.instance }} cannot be scraped."

      - alert: TahoeNodeNotReady
        expr: tahoe_node_ready == 0
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: A Tahoe node runs, but cannot do its work.
          description: "{{ $labels.instance }} is stuck starting, or its backend or lease database fails. Its log says why."

      - alert: TahoeBackendErrors
        expr: |
          sum without (request) (rate(tahoe_backend_errors_total[5m]))
          / sum without (request) (rate(tahoe_backend_requests_total[5m])) > 0.05
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A server's backend is failing requests.
          description: "More than 5% of the backend requests of {{ $labels.instance }} fail."

      - alert: TahoeOperationErrors
        expr: |
          sum without (operation) (rate(tahoe_storage_errors_total[5m]))
          / sum without (operation) (rate(tahoe_storage_operations_total[5m])) > 0.01
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A server is failing its clients.
          description: "More than 1% of the operations of {{ $labels.instance }} fail through its own fault."

      - alert: TahoeSlowReads
        expr: |
          histogram_quantile(0.9, sum without (operation) (
            rate(tahoe_storage_operation_duration_seconds_bucket{operation=~"get|read|readv"}[10m]))) > 2.5
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: A server answers slowly.
          description: "More than a tenth of the reads of {{ $labels.instance }} take over 2.5 seconds."

      - alert: TahoeSpaceLow
        expr: tahoe_storage_available_bytes / tahoe_storage_capacity_bytes < 0.1 and tahoe_storage_accepting_shares == 1
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: A server is nearly full.
          description: "{{ $labels.instance }} has less than 10% of its space left."

      - alert: TahoeServerFull
        expr: tahoe_storage_accepting_shares == 0 and tahoe_storage_readonly == 0
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: A server is full.
          description: "{{ $labels.instance }} takes no new shares, though it is not read-only."

      - alert: TahoeDamagedShares
        expr: tahoe_scrub_damaged_shares > 0
        labels:
          severity: warning
        annotations:
          summary: The scrub has found damaged shares.
          description: "Run 'tahoe admin corruption' on {{ $labels.instance }}, and have the files' owners repair them."

      - alert: TahoeSharesVanished
        expr: increase(tahoe_crawler_vanished_shares_total[1d]) > 0
        labels:
          severity: critical
        annotations:
          summary: Shares have gone from a server's store.
          description: "Something other than the server has removed shares of {{ $labels.instance }}."

      - alert: TahoeBackgroundWorkFailing
        expr: tahoe_crawler_failing + tahoe_scrub_failing + tahoe_expiry_failing > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: A server's crawler, scrub or expiry is held up.
          description: "Run 'tahoe admin status' on {{ $labels.instance }} for the reason."

      - alert: TahoeTooFewServers
        expr: tahoe_client_connected_servers < tahoe_client_required_servers
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A gateway cannot upload.
          description: "{{ $labels.instance }} reaches fewer servers than shares.happy."

      - alert: TahoeFleetNodeSilent
        expr: tahoe_fleet_node_up == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A node has stopped reporting.
          description: "The gatherer at {{ $labels.instance }} no longer hears from {{ $labels.nickname }}."

      - alert: TahoeFleetFillingUp
        expr: tahoe_fleet_time_until_full_seconds < 30 * 86400
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: The fleet will be full within 30 days.
          description: "Add space to the servers that report to {{ $labels.instance }}."

      - alert: TahoeGathererCannotSave
        expr: tahoe_fleet_save_failing == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A gatherer cannot write its files.
          description: "The stats.json of {{ $labels.instance }} is out of date. Its log says why."
