# A Prometheus rule file. docs/alerts.md says what to do about each alert.
# Sums keep `namespace` and `job`, so that two installations under one Prometheus alert apart.
# An alert on a share also needs a least number of events, so that one request in a quiet hour cannot raise it.
groups:
  - name: tollgate
    rules:
      # A target that leaves discovery leaves no `up` series, so an installation is remembered for a week. The last line
      # covers a Prometheus that remembers none. With its ServiceMonitor, the chart names its own installation instead.
      - alert: TollgateNoReplicaUp
        expr: |
          (
            group by (namespace, job) (last_over_time(tollgate_build_info[7d]) or up{job="tollgate"})
            unless on (namespace, job) (tollgate_build_info unless ignoring (version) tollgate_ready == 0)
          )
          or on () absent(tollgate_build_info)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No Tollgate replica is up
          description: Prometheus finds no ready replica, so Envoy probably gets no answer to its checks.

      # Only these two codes have a 5xx status. A flood of made-up tokens also gets 503, once Tollgate stops asking the
      # provider about them. Those are the caller's doing, and are taken off unless the provider is failing.
      - alert: TollgateServerErrors
        expr: |
          (
            sum by (namespace, job) (
              increase(tollgate_checks_total{code=~"policy_error|unavailable"}[3m])
              or -increase(tollgate_provider_calls_total{result="shed"}[3m])
                and ignoring (result) increase(tollgate_provider_calls_total{result="refused"}[3m])
                  > ignoring (result) increase(tollgate_provider_calls_total{result="error"}[3m])
            ) >= 5
          )
          / sum by (namespace, job) (increase(tollgate_checks_total[3m])) > 0.05
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Tollgate answers checks with 5xx
          description: '{{ $value | humanizePercentage }} of checks get 500 or 503.'

      - alert: TollgateRateLimitErrors
        expr: |
          (
            sum by (namespace, job) (
              increase(tollgate_ratelimit_calls_total{result=~"policy_error|unavailable|shed"}[3m])
            ) >= 5
          )
          / sum by (namespace, job) (increase(tollgate_ratelimit_calls_total[3m])) > 0.05
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Tollgate cannot decide rate-limit calls
          description: '{{ $value | humanizePercentage }} of rate-limit calls fail.'

      - alert: TollgateShedding
        expr: |
          sum by (namespace, job) (
            rate(tollgate_checks_shed_total[3m]) or rate(tollgate_ratelimit_calls_total{result="shed"}[3m])
          ) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Tollgate is overloaded
          description: Replicas refuse {{ $value | humanize }} checks or rate-limit calls a second without reading them.

      - alert: TollgateSlowChecks
        expr: |
          histogram_quantile(0.99, sum by (namespace, job, le) (rate(tollgate_check_duration_seconds_bucket[5m]))) > 0.05
            and sum by (namespace, job) (increase(tollgate_check_duration_seconds_bucket{le="+Inf"}[5m])) >= 100
          or
          histogram_quantile(0.99, sum by (namespace, job, le) (rate(tollgate_ratelimit_duration_seconds_bucket[5m]))) > 0.05
            and sum by (namespace, job) (increase(tollgate_ratelimit_duration_seconds_bucket{le="+Inf"}[5m])) >= 100
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Tollgate's checks are slow
          description: More than 1% of checks or of rate-limit calls have taken over 50 ms for 10 minutes.

      - alert: TollgateStoreDown
        expr: tollgate_store_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Tollgate cannot use Redis
          description: '{{ $labels.instance }} has had no working Redis for a minute. Limits follow their onStoreFailure.'

      # This also catches a Redis that is up but misses the deadline.
      - alert: TollgateDecidingWithoutStore
        expr: sum by (namespace, job, mode) (rate(tollgate_quota_fallbacks_total[2m])) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Tollgate decides limits without Redis
          description: 'Limits with onStoreFailure {{ $labels.mode }} have been decided without Redis for 5 minutes.'

      # One loss is enough for this alert and the next. `increase` misses what a replica counted before its first
      # scrape, so a series that is new takes its whole value.
      - alert: TollgateUsageNotWrittenBack
        expr: |
          sum by (namespace, job, reason) (
            max_over_time(tollgate_quota_write_back_dropped_total[1h])
              unless last_over_time(tollgate_quota_write_back_dropped_total[1d] offset 1h)
            or increase(tollgate_quota_write_back_dropped_total[1h])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: Tollgate could not write usage back to Redis
          description: 'Counters may lack about {{ $value | printf "%.0f" }} units from the last hour ({{ $labels.reason }}).'

      - alert: TollgateUsageUnbilled
        expr: |
          sum by (namespace, job, reason) (
            max_over_time(tollgate_quota_unbilled_total[1h])
              unless last_over_time(tollgate_quota_unbilled_total[1d] offset 1h)
            or increase(tollgate_quota_unbilled_total[1h])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: A fault may have kept usage off a bill
          description: 'Bills may lack about {{ $value | printf "%.0f" }} units from the last hour ({{ $labels.reason }}).'

      # A caller that hangs up causes `no_response` and `interrupted`, and `repeated` changes no charge.
      - alert: TollgateSettlementsFailing
        expr: |
          (
            sum by (namespace, job) (
              increase(tollgate_settlements_total{result=~"failed|unavailable|invalid_ticket"}[10m])
            ) >= 3
          )
          / sum by (namespace, job) (increase(tollgate_settlements_total[10m])) > 0.05
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Tollgate cannot settle requests
          description: '{{ $value | humanizePercentage }} of settlements fail, so those requests keep their reserved cost.'

      # An empty key set counts as a failed fetch and withdraws the known keys, so its tokens get 503.
      - alert: TollgateKeySetUnavailable
        expr: |
          count by (namespace, job, authenticator) (
            increase(tollgate_jwks_fetches_total{result="error"}[3m]) > 0
            and ignoring (result) (
              tollgate_jwks_fetches_total{result="ok"} == 0
              or increase(tollgate_authentications_total{result="unavailable"}[3m])
                > ignoring (result) increase(tollgate_authentications_total{result="ok"}[3m])
            )
          )
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Tollgate has no keys to verify tokens with
          description: 'Tokens for {{ $labels.authenticator }} get 503 on {{ $value }} of the replicas.'

      # Age alone would fire for a healthy key set with a long refreshInterval.
      - alert: TollgateKeySetStale
        expr: |
          tollgate_jwks_age_seconds > 900
          and ignoring (result) increase(tollgate_jwks_fetches_total{result="error"}[10m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Tollgate cannot refresh a key set
          description: '{{ $labels.instance }} cannot fetch the keys of {{ $labels.authenticator }}. Past maxStale, its tokens get 503.'

      # A call that is `shed` was never made, so it says nothing about the provider.
      - alert: TollgateProviderFailing
        expr: |
          (sum by (namespace, job, authenticator) (increase(tollgate_provider_calls_total{result="error"}[3m])) >= 3)
          / sum by (namespace, job, authenticator) (increase(tollgate_provider_calls_total{result!="shed"}[3m])) > 0.1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: An identity provider does not answer Tollgate
          description: '{{ $value | humanizePercentage }} of the calls about tokens for {{ $labels.authenticator }} fail.'

      - alert: TollgateRevocationsNearMax
        expr: |
          count by (namespace, job) (
            tollgate_revocations / tollgate_revocations_max >= 0.8 or tollgate_revocations_overflow == 1
          )
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Tollgate is running out of room for revocations
          description: The list of revocations is at least 80% full on {{ $value }} of the replicas.

      - alert: TollgateReloadFailed
        expr: tollgate_config_last_reload_successful == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Tollgate refused a new configuration
          description: '{{ $labels.instance }} runs its last good configuration, and would not start again with the new one.'

      - alert: TollgateBrokenResource
        expr: max by (namespace, job) (tollgate_config_broken_resources) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A Tollgate resource is broken
          description: 'Broken resources: {{ $value }}. The requests that need them fail.'

      - alert: TollgateWatchLost
        expr: tollgate_kubernetes_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Tollgate cannot watch its custom resources
          description: '{{ $labels.instance }} does not see changes to custom resources or their Secrets.'

      # A long quota is one whose window is a day or more.
      - alert: TollgateConsumerNearQuota
        expr: |
          max by (namespace, job, consumer, limit) (tollgate_consumer_quota_used_ratio) >= 0.9
          and on (namespace, job, limit) tollgate_quota_window_seconds >= 86400
        for: 5m
        labels: { severity: info }
        annotations:
          summary: A consumer is near a long quota
          description: '{{ $labels.consumer }} has used {{ $value | humanizePercentage }} of the limit {{ $labels.limit }}.'
