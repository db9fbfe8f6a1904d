# For `promtool test rules`. A check lists every alert that fires, so each input that it leaves out has stayed quiet.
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
              description: More than 1% of checks or of rate-limit calls have taken over 50 ms for 10 minutes.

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

  - name: installations are down, gone from discovery, unready or never scraped, beside ones that serve
    interval: 1m
    input_series:
      - { series: 'tollgate_build_info{namespace="down", job="gate"}', values: 1x4 stale }
      - { series: 'up{namespace="down", job="gate"}', values: 1x4 0x180 }
      - { series: 'tollgate_build_info{namespace="gone", job="gate"}', values: 1x4 stale }
      - { series: 'up{namespace="gone", job="gate"}', values: 1x4 stale }
      - { series: 'tollgate_build_info{namespace="unready", job="gate", version="2"}', values: 1x185 }
      - { series: 'tollgate_ready{namespace="unready", job="gate"}', values: 1x4 0x180 }
      - { series: 'up{namespace="never", job="tollgate"}', values: _x5 0x180 }
      # One replica of three serves.
      - { series: 'tollgate_build_info{namespace="half", job="gate", instance="a"}', values: 1x4 stale }
      - { series: 'tollgate_build_info{namespace="half", job="gate", instance="b"}', values: 1x185 }
      - { series: 'tollgate_ready{namespace="half", job="gate", instance="b"}', values: 0x185 }
      - { series: 'tollgate_build_info{namespace="half", job="gate", instance="c"}', values: 1x185 }
      - { series: 'tollgate_ready{namespace="half", job="gate", instance="c"}', values: 1x185 }
      # The only replica is replaced within a minute, by one that does not report its readiness.
      - { series: 'tollgate_build_info{namespace="replaced", job="gate", instance="a"}', values: 1x4 stale }
      - { series: 'tollgate_build_info{namespace="replaced", job="gate", instance="b"}', values: _x6 1x180 }
      - { series: 'up{namespace="other", job="tollgate-redis"}', values: 0x185 }
    alert_rule_test:
      - { alertname: TollgateNoReplicaUp, eval_time: 6m, exp_alerts: [] }
      - alertname: TollgateNoReplicaUp
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical, namespace: down, job: gate }
            exp_annotations:
              summary: No Tollgate replica is up
              description: Prometheus finds no ready replica, so Envoy probably gets no answer to its checks.
          - exp_labels: { severity: critical, namespace: gone, job: gate }
            exp_annotations:
              summary: No Tollgate replica is up
              description: Prometheus finds no ready replica, so Envoy probably gets no answer to its checks.
          - exp_labels: { severity: critical, namespace: unready, job: gate }
            exp_annotations:
              summary: No Tollgate replica is up
              description: Prometheus finds no ready replica, so Envoy probably gets no answer to its checks.
          - exp_labels: { severity: critical, namespace: never, job: tollgate }
            exp_annotations:
              summary: No Tollgate replica is up
              description: Prometheus finds no ready replica, so Envoy probably gets no answer to its checks.
      - alertname: TollgateNoReplicaUp
        eval_time: 3h
        exp_alerts:
          - exp_labels: { severity: critical, namespace: down, job: gate }
            exp_annotations:
              summary: No Tollgate replica is up
              description: Prometheus finds no ready replica, so Envoy probably gets no answer to its checks.
          - exp_labels: { severity: critical, namespace: gone, job: gate }
            exp_annotations:
              summary: No Tollgate replica is up
              description: Prometheus finds no ready replica, so Envoy probably gets no answer to its checks.
          - exp_labels: { severity: critical, namespace: unready, job: gate }
            exp_annotations:
              summary: No Tollgate replica is up
              description: Prometheus finds no ready replica, so Envoy probably gets no answer to its checks.
          - exp_labels: { severity: critical, namespace: never, job: tollgate }
            exp_annotations:
              summary: No Tollgate replica is up
              description: Prometheus finds no ready replica, so Envoy probably gets no answer to its checks.

  - name: no replica has ever been scraped, until one is
    interval: 1m
    input_series:
      - { series: 'tollgate_build_info{job="gate"}', values: _x5 1x5 }
    alert_rule_test:
      - alertname: TollgateNoReplicaUp
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No Tollgate replica is up
              description: Prometheus finds no ready replica, so Envoy probably gets no answer to its checks.
      - { alertname: TollgateNoReplicaUp, eval_time: 6m, exp_alerts: [] }

  - name: the only installation goes, raises one alert, and comes back
    interval: 1m
    input_series:
      - { series: 'tollgate_build_info{job="gate"}', values: 1x4 stale _x9 1x5 }
    alert_rule_test:
      - alertname: TollgateNoReplicaUp
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, job: gate }
            exp_annotations:
              summary: No Tollgate replica is up
              description: Prometheus finds no ready replica, so Envoy probably gets no answer to its checks.
      - { alertname: TollgateNoReplicaUp, eval_time: 16m, exp_alerts: [] }

  - name: checks fail, or callers are refused, or one request fails at night
    interval: 1m
    input_series:
      - { series: 'tollgate_checks_total{job="failing", code="ok"}', values: 0+90x10 990+90x10 }
      - { series: 'tollgate_checks_total{job="failing", code="unavailable"}', values: 0+5x10 50x10 }
      - { series: 'tollgate_checks_total{job="failing", code="policy_error"}', values: 0+5x10 50x10 }
      - { series: 'tollgate_checks_total{job="rare", code="ok"}', values: 0+960x20 }
      - { series: 'tollgate_checks_total{job="rare", code="unavailable"}', values: 0+40x20 }
      - { series: 'tollgate_checks_total{job="callers", code="invalid_token"}', values: 0+500x20 }
      - { series: 'tollgate_checks_total{job="callers", code="quota_exceeded"}', values: 0+500x20 }
      - { series: 'tollgate_checks_total{job="callers", code="unavailable"}', values: 0x20 }
      - { series: 'tollgate_checks_total{job="night", code="unavailable"}', values: 0 1x2 2x2 3x2 4x10 }
      - { series: 'tollgate_checks_total{job="blip", code="ok"}', values: 0+100x20 }
      - { series: 'tollgate_checks_total{job="blip", code="unavailable"}', values: 0x2 900x18 }
    alert_rule_test:
      - { alertname: TollgateServerErrors, eval_time: 5m, exp_alerts: [] }
      - alertname: TollgateServerErrors
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: critical, job: failing }
            exp_annotations:
              summary: Tollgate answers checks with 5xx
              description: 10% of checks get 500 or 503.
      - { alertname: TollgateServerErrors, eval_time: 14m, exp_alerts: [] }

  - name: calls to a provider are shed because it is down, or because a caller floods it with made-up tokens
    interval: 1m
    input_series:
      - { series: 'tollgate_checks_total{job="outage", code="unavailable"}', values: 0+1000x10 }
      - { series: 'tollgate_provider_calls_total{job="outage", result="shed"}', values: 0+990x10 }
      - { series: 'tollgate_provider_calls_total{job="outage", result="error"}', values: 0+10x10 }
      - { series: 'tollgate_provider_calls_total{job="outage", result="refused"}', values: 0x10 }
      - { series: 'tollgate_checks_total{job="flood", code="unavailable"}', values: 0+990x10 }
      - { series: 'tollgate_checks_total{job="flood", code="invalid_token"}', values: 0+10x10 }
      - { series: 'tollgate_provider_calls_total{job="flood", result="shed"}', values: 0+990x10 }
      - { series: 'tollgate_provider_calls_total{job="flood", result="error"}', values: 0x10 }
      - { series: 'tollgate_provider_calls_total{job="flood", result="refused"}', values: 0+10x10 }
    alert_rule_test:
      - alertname: TollgateServerErrors
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: critical, job: outage }
            exp_annotations:
              summary: Tollgate answers checks with 5xx
              description: 100% of checks get 500 or 503.

  - name: rate-limit calls fail beside many good checks, or are over their limit, or one fails at night
    interval: 1m
    input_series:
      - { series: 'tollgate_ratelimit_calls_total{job="failing", result="ok"}', values: 0+70x10 }
      - { series: 'tollgate_ratelimit_calls_total{job="failing", result="unavailable"}', values: 0+10x10 }
      - { series: 'tollgate_ratelimit_calls_total{job="failing", result="policy_error"}', values: 0+10x10 }
      - { series: 'tollgate_ratelimit_calls_total{job="failing", result="shed"}', values: 0+10x10 }
      - { series: 'tollgate_checks_total{job="failing", code="ok"}', values: 0+9000x10 }
      - { series: 'tollgate_ratelimit_calls_total{job="callers", result="over_limit"}', values: 0+500x10 }
      - { series: 'tollgate_ratelimit_calls_total{job="callers", result="too_large"}', values: 0+500x10 }
      - { series: 'tollgate_ratelimit_calls_total{job="callers", result="unavailable"}', values: 0x10 }
      - { series: 'tollgate_ratelimit_calls_total{job="night", result="unavailable"}', values: 0 1x2 2x2 3x4 }
    alert_rule_test:
      - { alertname: TollgateRateLimitErrors, eval_time: 5m, exp_alerts: [] }
      - alertname: TollgateRateLimitErrors
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: critical, job: failing }
            exp_annotations:
              summary: Tollgate cannot decide rate-limit calls
              description: 30% of rate-limit calls fail.

  - name: checks or rate-limit calls are shed, also from the first scrape on, or only in one burst
    interval: 1m
    input_series:
      - { series: 'tollgate_checks_shed_total{job="checks"}', values: 0+120x12 }
      - { series: 'tollgate_checks_shed_total{job="calls"}', values: 0x12 }
      - { series: 'tollgate_ratelimit_calls_total{job="calls", result="shed"}', values: _ 500+60x11 }
      - { series: 'tollgate_checks_shed_total{job="burst"}', values: 0x3 900x9 }
      - { series: 'tollgate_checks_cancelled_total{job="hang-ups"}', values: 0+600x12 }
    alert_rule_test:
      - { alertname: TollgateShedding, eval_time: 5m, exp_alerts: [] }
      - alertname: TollgateShedding
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: warning, job: checks }
            exp_annotations:
              summary: Tollgate is overloaded
              description: Replicas refuse 2 checks or rate-limit calls a second without reading them.
          - exp_labels: { severity: warning, job: calls }
            exp_annotations:
              summary: Tollgate is overloaded
              description: Replicas refuse 1 checks or rate-limit calls a second without reading them.

  - name: rate-limit calls are slow, or the few checks of a night are
    interval: 1m
    input_series:
      - { series: 'tollgate_ratelimit_duration_seconds_bucket{job="calls", le="0.05"}', values: 0+980x20 }
      - { series: 'tollgate_ratelimit_duration_seconds_bucket{job="calls", le="0.1"}', values: 0+1000x20 }
      - { series: 'tollgate_ratelimit_duration_seconds_bucket{job="calls", le="+Inf"}', values: 0+1000x20 }
      - { series: 'tollgate_check_duration_seconds_bucket{job="night", le="0.05"}', values: 0x20 }
      - { series: 'tollgate_check_duration_seconds_bucket{job="night", le="0.1"}', values: 0+1x20 }
      - { series: 'tollgate_check_duration_seconds_bucket{job="night", le="+Inf"}', values: 0+1x20 }
    alert_rule_test:
      - alertname: TollgateSlowChecks
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, job: calls }
            exp_annotations:
              summary: Tollgate's checks are slow
              description: More than 1% of checks or of rate-limit calls have taken over 50 ms for 10 minutes.

  - name: units are dropped once, or before a first scrape, or long ago
    interval: 1m
    input_series:
      - { series: 'tollgate_quota_write_back_dropped_total{job="once", reason="full"}', values: 0x129 7x70 }
      - { series: 'tollgate_quota_write_back_dropped_total{job="new", reason="reply_lost"}', values: _x130 3x1 stale }
      # Scrapes of this one failed an hour before the second check.
      - { series: 'tollgate_quota_write_back_dropped_total{job="old", reason="full"}', values: 9x59 stale _x19 9x120 }
      - { series: 'tollgate_quota_write_back_dropped_total{job="never", reason="full"}', values: 0x200 }
    alert_rule_test:
      - { alertname: TollgateUsageNotWrittenBack, eval_time: 125m, exp_alerts: [] }
      - alertname: TollgateUsageNotWrittenBack
        eval_time: 135m
        exp_alerts:
          - exp_labels: { severity: warning, job: once, reason: full }
            exp_annotations:
              summary: Tollgate could not write usage back to Redis
              description: Counters may lack about 7 units from the last hour (full).
          - exp_labels: { severity: warning, job: new, reason: reply_lost }
            exp_annotations:
              summary: Tollgate could not write usage back to Redis
              description: Counters may lack about 3 units from the last hour (reply_lost).
      - { alertname: TollgateUsageNotWrittenBack, eval_time: 195m, exp_alerts: [] }

  - name: units are kept off a bill once, or before a first scrape, or long ago
    interval: 1m
    input_series:
      - { series: 'tollgate_quota_unbilled_total{job="once", reason="full"}', values: 0x129 7x70 }
      - { series: 'tollgate_quota_unbilled_total{job="new", reason="reply_lost"}', values: _x130 3x1 stale }
      # Scrapes of this one failed an hour before the second check.
      - { series: 'tollgate_quota_unbilled_total{job="old", reason="full"}', values: 9x59 stale _x19 9x120 }
      - { series: 'tollgate_quota_unbilled_total{job="never", reason="full"}', values: 0x200 }
    alert_rule_test:
      - { alertname: TollgateUsageUnbilled, eval_time: 125m, exp_alerts: [] }
      - alertname: TollgateUsageUnbilled
        eval_time: 135m
        exp_alerts:
          - exp_labels: { severity: warning, job: once, reason: full }
            exp_annotations:
              summary: A fault may have kept usage off a bill
              description: Bills may lack about 7 units from the last hour (full).
          - exp_labels: { severity: warning, job: new, reason: reply_lost }
            exp_annotations:
              summary: A fault may have kept usage off a bill
              description: Bills may lack about 3 units from the last hour (reply_lost).
      - { alertname: TollgateUsageUnbilled, eval_time: 195m, exp_alerts: [] }

  - name: settlements fail, or callers hang up, or few fail
    interval: 1m
    input_series:
      - { series: 'tollgate_settlements_total{job="failing", result="settled"}', values: 0+7x20 }
      - { series: 'tollgate_settlements_total{job="failing", result="failed"}', values: 0+1x20 }
      - { series: 'tollgate_settlements_total{job="failing", result="unavailable"}', values: 0+1x20 }
      - { series: 'tollgate_settlements_total{job="failing", result="invalid_ticket"}', values: 0+1x20 }
      - { series: 'tollgate_settlements_total{job="hang-ups", result="no_response"}', values: 0+50x20 }
      - { series: 'tollgate_settlements_total{job="hang-ups", result="interrupted"}', values: 0+50x20 }
      - { series: 'tollgate_settlements_total{job="hang-ups", result="failed"}', values: 0x20 }
      - { series: 'tollgate_settlements_total{job="rare", result="settled"}', values: 0+99x20 }
      - { series: 'tollgate_settlements_total{job="rare", result="failed"}', values: 0+1x20 }
      - { series: 'tollgate_settlements_total{job="night", result="failed"}', values: 0 1x7 2x7 3x4 }
    alert_rule_test:
      - { alertname: TollgateSettlementsFailing, eval_time: 14m, exp_alerts: [] }
      - alertname: TollgateSettlementsFailing
        eval_time: 19m
        exp_alerts:
          - exp_labels: { severity: warning, job: failing }
            exp_annotations:
              summary: Tollgate cannot settle requests
              description: 30% of settlements fail, so those requests keep their reserved cost.

  - name: a key set never loads or comes back empty, or its known keys still work
    interval: 1m
    input_series:
      - { series: 'tollgate_jwks_fetches_total{authenticator="never", result="ok"}', values: 0x10 }
      - { series: 'tollgate_jwks_fetches_total{authenticator="never", result="error"}', values: 4+2x10 }
      - { series: 'tollgate_jwks_fetches_total{authenticator="empty", result="ok"}', values: 5x10 }
      - { series: 'tollgate_jwks_fetches_total{authenticator="empty", result="error"}', values: 0+2x10 }
      - { series: 'tollgate_authentications_total{authenticator="empty", result="ok"}', values: 70x10 }
      - { series: 'tollgate_authentications_total{authenticator="empty", result="unavailable"}', values: 0+9x10 }
      # A few callers send tokens with unknown keys while the key server is down.
      - { series: 'tollgate_jwks_fetches_total{authenticator="cached", result="ok"}', values: 5x10 }
      - { series: 'tollgate_jwks_fetches_total{authenticator="cached", result="error"}', values: 0+2x10 }
      - { series: 'tollgate_authentications_total{authenticator="cached", result="ok"}', values: 0+90x10 }
      - { series: 'tollgate_authentications_total{authenticator="cached", result="unavailable"}', values: 0+9x10 }
      - { series: 'tollgate_jwks_fetches_total{authenticator="late", result="ok"}', values: 0x1 1x9 }
      - { series: 'tollgate_jwks_fetches_total{authenticator="late", result="error"}', values: 3 5x10 }
    alert_rule_test:
      - { alertname: TollgateKeySetUnavailable, eval_time: 5m, exp_alerts: [] }
      - alertname: TollgateKeySetUnavailable
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: critical, authenticator: never }
            exp_annotations:
              summary: Tollgate has no keys to verify tokens with
              description: Tokens for never get 503 on 1 of the replicas.
          - exp_labels: { severity: critical, authenticator: empty }
            exp_annotations:
              summary: Tollgate has no keys to verify tokens with
              description: Tokens for empty get 503 on 1 of the replicas.

  - name: a provider fails, or refuses made-up tokens, or fails once at night
    interval: 1m
    input_series:
      - { series: 'tollgate_provider_calls_total{authenticator="failing", result="error"}', values: 0+10x10 }
      - { series: 'tollgate_provider_calls_total{authenticator="failing", result="accepted"}', values: 0+10x10 }
      - { series: 'tollgate_provider_calls_total{authenticator="failing", result="shed"}', values: 0+900x10 }
      - { series: 'tollgate_provider_calls_total{authenticator="flooded", result="refused"}', values: 0+900x10 }
      - { series: 'tollgate_provider_calls_total{authenticator="flooded", result="shed"}', values: 0+900x10 }
      - { series: 'tollgate_provider_calls_total{authenticator="flooded", result="error"}', values: 0+5x10 }
      - { series: 'tollgate_provider_calls_total{authenticator="night", result="error"}', values: 0 1x2 2x2 3x4 }
    alert_rule_test:
      - { alertname: TollgateProviderFailing, eval_time: 5m, exp_alerts: [] }
      - alertname: TollgateProviderFailing
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: warning, authenticator: failing }
            exp_annotations:
              summary: An identity provider does not answer Tollgate
              description: 50% of the calls about tokens for failing fail.

  - name: revocations are near their maximum, or past it, or have room
    interval: 1m
    input_series:
      - { series: 'tollgate_revocations{job="near"}', values: 800x20 }
      - { series: 'tollgate_revocations_max{job="near"}', values: 1000x20 }
      - { series: 'tollgate_revocations_overflow{job="past"}', values: 1x20 }
      - { series: 'tollgate_revocations{job="room"}', values: 790x20 }
      - { series: 'tollgate_revocations_max{job="room"}', values: 1000x20 }
      - { series: 'tollgate_revocations_overflow{job="room"}', values: 0x20 }
    alert_rule_test:
      - { alertname: TollgateRevocationsNearMax, eval_time: 14m, exp_alerts: [] }
      - alertname: TollgateRevocationsNearMax
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, job: near }
            exp_annotations:
              summary: Tollgate is running out of room for revocations
              description: The list of revocations is at least 80% full on 1 of the replicas.
          - exp_labels: { severity: warning, job: past }
            exp_annotations:
              summary: Tollgate is running out of room for revocations
              description: The list of revocations is at least 80% full on 1 of the replicas.

  - name: resources stay broken, on one alert for two replicas, or wait briefly for a Secret
    interval: 1m
    input_series:
      - { series: 'tollgate_config_broken_resources{job="stays", instance="a"}', values: 0 2x10 }
      - { series: 'tollgate_config_broken_resources{job="stays", instance="b"}', values: 0 2x10 }
      - { series: 'tollgate_config_broken_resources{job="waits"}', values: 0 1x2 0x8 }
    alert_rule_test:
      - { alertname: TollgateBrokenResource, eval_time: 4m, exp_alerts: [] }
      - alertname: TollgateBrokenResource
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: stays }
            exp_annotations:
              summary: A Tollgate resource is broken
              description: 'Broken resources: 2. The requests that need them fail.'

  - name: a watch is lost, or the API server restarts
    interval: 1m
    input_series:
      - { series: 'tollgate_kubernetes_up{instance="lost"}', values: 1 0x10 }
      - { series: 'tollgate_kubernetes_up{instance="back"}', values: 1 0x2 1x8 }
    alert_rule_test:
      - { alertname: TollgateWatchLost, eval_time: 4m, exp_alerts: [] }
      - alertname: TollgateWatchLost
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, instance: lost }
            exp_annotations:
              summary: Tollgate cannot watch its custom resources
              description: lost does not see changes to custom resources or their Secrets.
