domain: edge
descriptors:
  # Each user has three calls a day.
  - key: user
    rate_limit: { name: per-user, unit: day, requests_per_unit: 3 }
  - key: user
    value: monitor
    rate_limit:
      unlimited: true
  - key: user
    value: banned
    rate_limit:
      unit: second
      requests_per_unit: 0
  - key: team
    descriptors:
      - key: file
        value: reports/*
        share_threshold: true
        rate_limit:
          unit: month
          requests_per_unit: 2
      - key: file
        value: reports/index
  - key: tier
    value: gold
    rate_limit:
      unit: year
      requests_per_unit: 4000000000
      replaces:
        - name: per-user
  - key: trial
    shadow_mode: true
    rate_limit:
      unit: week
      requests_per_unit: 1
