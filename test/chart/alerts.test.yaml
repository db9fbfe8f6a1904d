# For `promtool test rules`. In each test the first series should fire, and the others should not.
rule_files: [../../charts/tollgate/files/alerts.yaml]
evaluation_interval: 1m
tests:
  - name: the store is down, or blinks
    interval: 1m
    input_series:
      - { series: 'tollgate_store_up{instance="down"}', values: 1 0x5 1 }
      - { series: 'tollgate_store_up{instance="blinks"}', values: 1 1 0 1x5 }
    alert_rule_test:
      - { alertname: TollgateStoreDown, eval_time: 1m, exp_alerts: [] }
      - alertname: TollgateStoreDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, instance: down }
            exp_annotations:
              summary: Tollgate cannot use Redis
              description: down has had no working Redis for a minute. Limits follow their onStoreFailure.
      - { alertname: TollgateStoreDown, eval_time: 7m, exp_alerts: [] }

  - name: fallbacks go on, or come once
    interval: 1m
    input_series:
      - { series: 'tollgate_quota_fallbacks_total{job="a", limit="day", mode="Local"}', values: 0+9x10 90x10 }
      - { series: 'tollgate_quota_fallbacks_total{job="b", limit="day", mode="Local"}', values: 0x5 7x15 }
    alert_rule_test:
      - { alertname: TollgateDecidingWithoutStore, eval_time: 4m, exp_alerts: [] }
      - alertname: TollgateDecidingWithoutStore
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: a, mode: Local }
            exp_annotations:
              summary: Tollgate decides limits without Redis
              description: Limits with onStoreFailure Local have been decided without Redis for 5 minutes.
      - { alertname: TollgateDecidingWithoutStore, eval_time: 15m, exp_alerts: [] }

  - name: a key server is down, is seldom asked, or fails now and then
    interval: 1m
    input_series:
      - { series: 'tollgate_jwks_age_seconds{instance="a", authenticator="down"}', values: 0+60x30 }
      - { series: 'tollgate_jwks_fetches_total{instance="a", authenticator="down", result="error"}', values: 0+2x30 }
      - { series: 'tollgate_jwks_age_seconds{instance="a", authenticator="daily"}', values: 7200+60x30 }
      - { series: 'tollgate_jwks_fetches_total{instance="a", authenticator="daily", result="error"}', values: 3x30 }
      - { series: 'tollgate_jwks_age_seconds{instance="a", authenticator="flaky"}', values: 200x30 }
      - { series: 'tollgate_jwks_fetches_total{instance="a", authenticator="flaky", result="error"}', values: 0+1x30 }
    alert_rule_test:
      - { alertname: TollgateKeySetStale, eval_time: 18m, exp_alerts: [] }
      - alertname: TollgateKeySetStale
        eval_time: 22m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, authenticator: down }
            exp_annotations:
              summary: Tollgate cannot refresh a key set
              description: a cannot fetch the keys of down. Past maxStale, its tokens get 503.

  - name: a bad configuration stays, or is mended
    interval: 1m
    input_series:
      - { series: 'tollgate_config_last_reload_successful{instance="stays"}', values: 1 0x10 }
      - { series: 'tollgate_config_last_reload_successful{instance="mended"}', values: 1 0x3 1x7 }
    alert_rule_test:
      - { alertname: TollgateReloadFailed, eval_time: 4m, exp_alerts: [] }
      - alertname: TollgateReloadFailed
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, instance: stays }
            exp_annotations:
              summary: Tollgate refused a new configuration
              description: stays runs its last good configuration, and would not start again with the new one.

  - name: 2% of checks are slow, or 0.5% are, or there are none
    interval: 1m
    input_series:
      - { series: 'tollgate_check_duration_seconds_bucket{job="slow", le="0.05"}', values: 0+980x20 }
      - { series: 'tollgate_check_duration_seconds_bucket{job="slow", le="0.1"}', values: 0+1000x20 }
      - { series: 'tollgate_check_duration_seconds_bucket{job="slow", le="+Inf"}', values: 0+1000x20 }
      - { series: 'tollgate_check_duration_seconds_bucket{job="fast", le="0.05"}', values: 0+995x20 }
      - { series: 'tollgate_check_duration_seconds_bucket{job="fast", le="0.1"}', values: 0+1000x20 }
      - { series: 'tollgate_check_duration_seconds_bucket{job="fast", le="+Inf"}', values: 0+1000x20 }
      - { series: 'tollgate_check_duration_seconds_bucket{job="idle", le="0.05"}', values: 0x20 }
      - { series: 'tollgate_check_duration_seconds_bucket{job="idle", le="+Inf"}', values: 0x20 }
    alert_rule_test:
      - { alertname: TollgateSlowChecks, eval_time: 9m, exp_alerts: [] }
      - alertname: TollgateSlowChecks
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, job: slow }
            exp_annotations:
              summary: Tollgate's checks are slow
              description: More than 1% of checks have taken over 50 ms for 10 minutes.

  - name: a consumer is near a long quota, on one alert for two replicas, or a short one, or neither
    interval: 1m
    input_series:
      - { series: 'tollgate_consumer_quota_used_ratio{instance="a", consumer="acme", limit="month"}', values: 0.95x10 }
      - { series: 'tollgate_consumer_quota_used_ratio{instance="b", consumer="acme", limit="month"}', values: 0.91x10 }
      - { series: 'tollgate_consumer_quota_used_ratio{instance="a", consumer="busy", limit="minute"}', values: 1x10 }
      - { series: 'tollgate_consumer_quota_used_ratio{instance="a", consumer="calm", limit="month"}', values: 0.89x10 }
      - { series: 'tollgate_quota_window_seconds{owner="plan/free", limit="month"}', values: 2592000x10 }
      - { series: 'tollgate_quota_window_seconds{owner="plan/pro", limit="month"}', values: 2592000x10 }
      - { series: 'tollgate_quota_window_seconds{owner="plan/free", limit="minute"}', values: 60x10 }
    alert_rule_test:
      - { alertname: TollgateConsumerNearQuota, eval_time: 4m, exp_alerts: [] }
      - alertname: TollgateConsumerNearQuota
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: info, consumer: acme, limit: month }
            exp_annotations:
              summary: A consumer is near a long quota
              description: acme has used 95% of the limit month.
