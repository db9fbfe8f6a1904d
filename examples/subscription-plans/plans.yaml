# Limits with one name share their counter across plans, so an upgrade applies at once and keeps what was used.
apiVersion: tollgate.dev/v1
kind: Plan
metadata:
  name: free
spec:
  limits:
    # Holds 10, and refills evenly: one every six seconds.
    - { name: minute, algorithm: TokenBucket, limit: 10, window: 1m }
    - name: month
      algorithm: FixedWindow
      limit: 5000
      window: 30d
      # The 30 days start when the user registered, and again each time they run out.
      anchor: Consumer
      # The API's own failures are given back. A 4xx stays counted.
      settle: 'response.code >= 500 ? 0 : cost'
      # Keeps each user's last 12 periods, for `tollgate report`.
      history: 12
---
apiVersion: tollgate.dev/v1
kind: Plan
metadata:
  name: trial
spec:
  expires: { after: 30d, then: free }
  limits:
    - { name: minute, algorithm: TokenBucket, limit: 60, window: 1m }
    - name: month
      algorithm: FixedWindow
      limit: 10000
      window: 30d
      anchor: Consumer
      settle: 'response.code >= 500 ? 0 : cost'
      history: 12
---
apiVersion: tollgate.dev/v1
kind: Plan
metadata:
  name: basic
spec:
  limits:
    - { name: minute, algorithm: TokenBucket, limit: 300, window: 1m }
    - name: month
      algorithm: FixedWindow
      limit: 30000
      window: 30d
      anchor: Consumer
      settle: 'response.code >= 500 ? 0 : cost'
      history: 12
---
apiVersion: tollgate.dev/v1
kind: Plan
metadata:
  name: premium
spec:
  limits:
    - { name: minute, algorithm: TokenBucket, limit: 1000, window: 1m }
    - name: month
      algorithm: FixedWindow
      limit: 100000
      window: 30d
      anchor: Consumer
      settle: 'response.code >= 500 ? 0 : cost'
      history: 12
---
apiVersion: tollgate.dev/v1
kind: Plan
metadata:
  name: enterprise
spec:
  limits:
    - { name: minute, algorithm: TokenBucket, limit: 5000, window: 1m }
    - name: month
      algorithm: FixedWindow
      limit: 5000000
      window: 30d
      anchor: Consumer
      settle: 'response.code >= 500 ? 0 : cost'
      history: 12
