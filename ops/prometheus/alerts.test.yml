# Each alert fires for the instance 'bad', and not for the instance 'good'.
rule_files:
  - alerts.yml

tests:
  - name: TahoeNodeDown
    interval: 1m
    input_series:
      - { series: 'up{instance="bad"}', values: 1x4 0x60 }
      - { series: 'tahoe_node_info{instance="bad"}', values: 1x4 }
      - { series: 'up{instance="good"}', values: 0x65 }
    alert_rule_test:
      - eval_time: 1h
        alertname: TahoeNodeDown
        exp_alerts:
          - exp_labels: { severity: critical, instance: bad }
            exp_annotations:
              summary: A Tahoe node does not answer.
              description: "bad cannot be scraped."

  - name: TahoeNodeNotReady
    interval: 1m
    input_series:
      - { series: 'tahoe_node_ready{instance="bad"}', values: 0x65 }
      - { series: 'tahoe_node_ready{instance="good"}', values: 0x3 1x60 }
    alert_rule_test:
      - eval_time: 1h
        alertname: TahoeNodeNotReady
        exp_alerts:
          - exp_labels: { severity: critical, instance: bad }
            exp_annotations:
              summary: A Tahoe node runs, but cannot do its work.
              description: "bad is stuck starting, or its backend or lease database fails. Its log says why."

  - name: TahoeBackendErrors
    interval: 1m
    input_series:
      - { series: 'tahoe_backend_errors_total{instance="bad",request="read"}', values: 0+10x65 }
      - { series: 'tahoe_backend_requests_total{instance="bad",request="read"}', values: 0+100x65 }
      - { series: 'tahoe_backend_errors_total{instance="good",request="read"}', values: 0+1x65 }
      - { series: 'tahoe_backend_requests_total{instance="good",request="read"}', values: 0+100x65 }
    alert_rule_test:
      - eval_time: 1h
        alertname: TahoeBackendErrors
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: A server's backend is failing requests.
              description: "More than 5% of the backend requests of bad fail."

  - name: TahoeOperationErrors
    interval: 1m
    input_series:
      - { series: 'tahoe_storage_errors_total{instance="bad",operation="get"}', values: 0+2x65 }
      - { series: 'tahoe_storage_operations_total{instance="bad",operation="get"}', values: 0+100x65 }
      - { series: 'tahoe_storage_errors_total{instance="good",operation="get"}', values: 7x65 }
      - { series: 'tahoe_storage_operations_total{instance="good",operation="get"}', values: 0+100x65 }
    alert_rule_test:
      - eval_time: 1h
        alertname: TahoeOperationErrors
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: A server is failing its clients.
              description: "More than 1% of the operations of bad fail through its own fault."

  - name: TahoeSlowReads
    interval: 1m
    input_series:
      - { series: 'tahoe_storage_operation_duration_seconds_bucket{instance="bad",operation="read",le="2.5"}', values: 0+5x65 }
      - { series: 'tahoe_storage_operation_duration_seconds_bucket{instance="bad",operation="read",le="10"}', values: 0+10x65 }
      - { series: 'tahoe_storage_operation_duration_seconds_bucket{instance="bad",operation="read",le="+Inf"}', values: 0+10x65 }
      - { series: 'tahoe_storage_operation_duration_seconds_bucket{instance="good",operation="read",le="2.5"}', values: 0+99x65 }
      - { series: 'tahoe_storage_operation_duration_seconds_bucket{instance="good",operation="read",le="10"}', values: 0+100x65 }
      - { series: 'tahoe_storage_operation_duration_seconds_bucket{instance="good",operation="read",le="+Inf"}', values: 0+100x65 }
    alert_rule_test:
      - eval_time: 1h
        alertname: TahoeSlowReads
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: A server answers slowly.
              description: "More than a tenth of the reads of bad take over 2.5 seconds."

  - name: TahoeSpaceLow
    interval: 1m
    input_series:
      - { series: 'tahoe_storage_available_bytes{instance="bad"}', values: 9x65 }
      - { series: 'tahoe_storage_capacity_bytes{instance="bad"}', values: 100x65 }
      - { series: 'tahoe_storage_accepting_shares{instance="bad"}', values: 1x65 }
      - { series: 'tahoe_storage_available_bytes{instance="good"}', values: 0x65 }
      - { series: 'tahoe_storage_capacity_bytes{instance="good"}', values: 100x65 }
      - { series: 'tahoe_storage_accepting_shares{instance="good"}', values: 0x65 }
    alert_rule_test:
      - eval_time: 1h
        alertname: TahoeSpaceLow
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: A server is nearly full.
              description: "bad has less than 10% of its space left."

  - name: TahoeServerFull
    interval: 1m
    input_series:
      - { series: 'tahoe_storage_accepting_shares{instance="bad"}', values: 0x65 }
      - { series: 'tahoe_storage_readonly{instance="bad"}', values: 0x65 }
      - { series: 'tahoe_storage_accepting_shares{instance="good"}', values: 0x65 }
      - { series: 'tahoe_storage_readonly{instance="good"}', values: 1x65 }
    alert_rule_test:
      - eval_time: 1h
        alertname: TahoeServerFull
        exp_alerts:
          - exp_labels: { severity: critical, instance: bad }
            exp_annotations:
              summary: A server is full.
              description: "bad takes no new shares, though it is not read-only."

  - name: TahoeDamagedShares
    interval: 1m
    input_series:
      - { series: 'tahoe_scrub_damaged_shares{instance="bad"}', values: 0x10 2x55 }
      - { series: 'tahoe_scrub_damaged_shares{instance="good"}', values: 0x65 }
    alert_rule_test:
      - eval_time: 1h
        alertname: TahoeDamagedShares
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: The scrub has found damaged shares.
              description: "Run 'tahoe admin corruption' on bad, and have the files' owners repair them."

  - name: TahoeSharesVanished
    interval: 1m
    input_series:
      - { series: 'tahoe_crawler_vanished_shares_total{instance="bad"}', values: 0x10 3x55 }
      - { series: 'tahoe_crawler_vanished_shares_total{instance="good"}', values: 3x65 }
    alert_rule_test:
      - eval_time: 1h
        alertname: TahoeSharesVanished
        exp_alerts:
          - exp_labels: { severity: critical, instance: bad }
            exp_annotations:
              summary: Shares have gone from a server's store.
              description: "Something other than the server has removed shares of bad."

  - name: TahoeBackgroundWorkFailing
    interval: 1m
    input_series:
      - { series: 'tahoe_crawler_failing{instance="bad"}', values: 0x65 }
      - { series: 'tahoe_scrub_failing{instance="bad"}', values: 1x65 }
      - { series: 'tahoe_expiry_failing{instance="bad"}', values: 0x65 }
      - { series: 'tahoe_crawler_failing{instance="good"}', values: 0x50 1x15 }
      - { series: 'tahoe_scrub_failing{instance="good"}', values: 0x65 }
      - { series: 'tahoe_expiry_failing{instance="good"}', values: 0x65 }
    alert_rule_test:
      - eval_time: 1h
        alertname: TahoeBackgroundWorkFailing
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: A server's crawler, scrub or expiry is held up.
              description: "Run 'tahoe admin status' on bad for the reason."

  - name: TahoeTooFewServers
    interval: 1m
    input_series:
      - { series: 'tahoe_client_connected_servers{instance="bad"}', values: 6x65 }
      - { series: 'tahoe_client_required_servers{instance="bad"}', values: 7x65 }
      - { series: 'tahoe_client_connected_servers{instance="good"}', values: 7x65 }
      - { series: 'tahoe_client_required_servers{instance="good"}', values: 7x65 }
    alert_rule_test:
      - eval_time: 1h
        alertname: TahoeTooFewServers
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: A gateway cannot upload.
              description: "bad reaches fewer servers than shares.happy."

  - name: TahoeFleetNodeSilent
    interval: 1m
    input_series:
      - { series: 'tahoe_fleet_node_up{instance="bad",nickname="attic"}', values: 0x65 }
      - { series: 'tahoe_fleet_node_up{instance="good",nickname="attic"}', values: 1x65 }
    alert_rule_test:
      - eval_time: 1h
        alertname: TahoeFleetNodeSilent
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad, nickname: attic }
            exp_annotations:
              summary: A node has stopped reporting.
              description: "The gatherer at bad no longer hears from attic."

  - name: TahoeFleetFillingUp
    interval: 1m
    input_series:
      - { series: 'tahoe_fleet_time_until_full_seconds{instance="bad"}', values: 864000x65 }
      - { series: 'tahoe_fleet_time_until_full_seconds{instance="good"}', values: 3000000x65 }
    alert_rule_test:
      - eval_time: 1h
        alertname: TahoeFleetFillingUp
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: The fleet will be full within 30 days.
              description: "Add space to the servers that report to bad."

  - name: TahoeGathererCannotSave
    interval: 1m
    input_series:
      - { series: 'tahoe_fleet_save_failing{instance="bad"}', values: 1x65 }
      - { series: 'tahoe_fleet_save_failing{instance="good"}', values: 0x65 }
    alert_rule_test:
      - eval_time: 1h
        alertname: TahoeGathererCannotSave
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad }
            exp_annotations:
              summary: A gatherer cannot write its files.
              description: "The stats.json of bad is out of date. Its log says why."
