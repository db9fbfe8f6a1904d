# With these defaults, the chart runs two replicas that deny every request, and one persistent Redis.
# values.schema.json refuses any key that is not in this file.

# For a parent chart that lists this one with `condition: tollgate.enabled`.
enabled: true

image:
  # A released chart has its image's repository here, and runs that image by digest unless you change one of these three.
  # If you install from a clone, build the Dockerfile, push the image, and set its repository.
  repository: tollgate
  # Default: the chart's appVersion.
  tag: ''
  # A digest, such as "sha256:…", is used in place of the tag.
  digest: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

# --- Policies ---

# A list of Authenticator, AdmissionPolicy, Plan, Consumer and RateLimitDomain resources, or the text of a file of them
# (--set-file config=policies.yaml). It is never run as a template. A change applies without a restart.
config: []
# A ConfigMap of yours, to use in place of `config`. Each key that ends in .yaml, .yml or .json is read.
existingConfigMap: ''

customResources:
  # Also take resources from the release's namespace. This mounts a token and adds a Role. RBAC cannot narrow by label,
  # so the Role can read every Secret of the namespace, although Tollgate asks only for those labelled
  # tollgate.dev/secret: "true". Give Tollgate a namespace of its own.
  enabled: false

tokenReview:
  # Set this if an Authenticator has `serviceAccount`. It mounts a token, and adds a ClusterRole whose one right is to
  # create TokenReviews. Whoever installs the chart must be allowed to create ClusterRoles and their bindings.
  enabled: false

# Variables and volumes for Tollgate's container, written as in a pod's spec. Use them to supply the secrets that
# `config` names with `env:` or `file:`.
extraEnv: []
extraEnvFrom: []
extraVolumes: []
extraVolumeMounts: []

# --- The process (see `tollgate serve --help`) ---

# How long a check waits for Redis before it is decided without it.
storeTimeout: 50ms
# How long a replica that cannot reach Redis keeps using its copy of the revocations and consumers.
storeStale: 1h
# How many proxies in front of Envoy are trusted to add the client's address to X-Forwarded-For.
trustedHops: 0
# Which decisions are logged: all, denied or off. Quote "off": Helm reads the bare word as false.
decisionLog: denied
# The metrics show the usage of this many consumers: those that are nearest a limit. 0 shows none.
metricsConsumers: 50
# The address that every port listens on. Use "::" on a cluster without IPv4.
listenAddress: 0.0.0.0

httpMode:
  # Also answer ext_authz in HTTP mode, on port 9003. That port has no TLS.
  enabled: false

# --- Secrets ---
# The chart generates each secret for which you name no existingSecret. No upgrade, rollback or uninstall changes it.
# That needs Helm's `lookup` and hooks. With a tool that only renders the chart, such as Argo CD, name a Secret of yours
# for all three (admin, encryption and redis.password), or they change at each sync.

admin:
  # The admin API, on port 9002 of the Service <name>-admin.
  enabled: true
  existingSecret: ''
  existingSecretKey: token

# The key that encrypts consumers' signing secrets in Redis. It is 32 bytes, in base64.
encryption:
  existingSecret: ''
  existingSecretKey: key

# TLS on the gRPC port. A renewed certificate applies without a restart.
tls:
  enabled: false
  # A Secret with tls.crt, tls.key and ca.crt, as cert-manager writes them.
  existingSecret: ''
  # The name in that certificate, which clients verify. Default: <name>.<namespace>.svc.
  serverName: ''
  # Accept only clients with a certificate signed by ca.crt.
  mutual: false
  # With `mutual`, a Secret with the tls.crt and tls.key that the chart's Envoy and `helm test` present.
  clientSecret: ''

# --- Redis ---

redis:
  # With false, Tollgate counts in its own memory. That works only with one replica, and a restart forgets usage,
  # stored consumers and revocations.
  enabled: true
  # Your Redis: redis://, redis+sentinel:// or redis+cluster://, or their rediss forms. The chart keeps it in a Secret.
  url: ''
  # Or a Secret of yours that holds the URL. With neither, the chart runs the Redis under `bundled`.
  existingSecret: ''
  existingSecretKey: url
  # A Secret with only the password, and no final line break. The chart generates one for the bundled Redis. For a
  # Redis of your own it is optional.
  password:
    existingSecret: ''
    existingSecretKey: password
  # For a rediss URL whose server has a certificate from a private certificate authority.
  tls:
    # A Secret with that authority's ca.crt.
    existingSecret: ''
    # Also present that Secret's tls.crt and tls.key to Redis.
    clientCertificate: false
  # The prefix of every key in Redis. Installations that share a Redis need different ones.
  prefix: tollgate

  # One server with an append-only file, no replica and no eviction.
  bundled:
    image:
      repository: redis
      tag: '7.2'
      digest: ''
      pullPolicy: IfNotPresent
    # A full Redis refuses writes. Keep this at most half of the memory limit, because Redis forks to rewrite its file.
    maxMemoryMb: 256
    resources:
      requests: { cpu: 100m, memory: 128Mi }
      limits: { memory: 640Mi }
    # Kubernetes refuses a change to these after the install.
    persistence:
      # With false, the data is lost when the pod is deleted.
      enabled: true
      size: 2Gi
      # Default: the cluster's default storage class.
      storageClass: ''
    podAnnotations: {}
    nodeSelector: {}
    tolerations: []
    affinity: {}

# --- The chart's own Envoy ---

envoy:
  # Run an Envoy that guards one service.
  enabled: false
  # That service, as HOST:PORT. Envoy speaks plain HTTP/1.1 to it, and plain HTTP/2 for gRPC calls.
  upstream: ''
  # Turn gRPC-Web calls into gRPC, for a service that speaks only gRPC. false passes them on as they are.
  translateGrpcWeb: false
  # How long the service may take to begin an answer, before the client gets 504. gRPC calls set their own deadlines.
  responseTimeoutSeconds: 15
  # A stream, download or WebSocket lasts until no data has moved either way for this long.
  idleTimeoutSeconds: 300
  llm:
    # The service is a model server: read each answer's token usage for `settle`, and send Tollgate bodies up to
    # 1 MiB unless maxRequestBytes is set.
    enabled: false
    # Takes the place of both timeouts above, since a model may think for minutes before its first byte.
    timeoutSeconds: 600
    # Speak TLS to the service and send it its own name as Host, as a vendor such as api.openai.com:443 needs.
    https: false
  cors:
    # The origins whose pages may call: https://app.example.com, https://*.example.com, or "*" for all.
    allowOrigins: []
    # Let those pages send cookies.
    allowCredentials: false
    # With allowCredentials, a page can read only Retry-After, the standard rate-limit and gRPC headers, and these.
    exposeHeaders: []
  # The upstream's headers and trailers that `settle` can read, besides grpc-status. This value and the next also go
  # into the settings that Helm prints after an install, for an Envoy of your own.
  settleHeaders: [x-cost]
  # Send Tollgate bodies up to this size, for `request.body`; a larger one gets 413. 0 sends none.
  maxRequestBytes: 0
  image:
    repository: envoyproxy/envoy
    tag: v1.40.2
    digest: ''
    pullPolicy: IfNotPresent
  replicaCount: 2
  # The number of Envoy's worker threads.
  concurrency: 2
  service:
    type: ClusterIP
    port: 80
    annotations: {}
  resources:
    requests: { cpu: 100m, memory: 64Mi }
    limits: { memory: 256Mi }
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}

# --- Size and availability ---

replicaCount: 2

autoscaling:
  # Takes the place of replicaCount.
  enabled: false
  minReplicas: 2
  maxReplicas: 10
  targetCPUUtilizationPercentage: 80

# A replica decides on one thread, so add replicas rather than cores. A CPU limit would stall checks.
resources:
  requests: { cpu: 250m, memory: 160Mi }
  limits: { memory: 384Mi }

# Node's heap. The memory limit must hold oldSpaceMb, three times semiSpaceMb, and 96 MiB more.
heap:
  oldSpaceMb: 192
  semiSpaceMb: 8

# A stopping pod reports unready and serves this long, so that Envoy moves away first.
drainDelaySeconds: 5
# This must be at least 5 more than drainDelaySeconds.
terminationGracePeriodSeconds: 30
# Envoy finds new pods through DNS. Keep this at the cluster's DNS cache time or more, so that a rollout does not stop
# the old pods before Envoy knows the new ones.
minReadySeconds: 30

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

# Default: prefer different nodes and zones.
topologySpreadConstraints: []
nodeSelector: {}
tolerations: []
affinity: {}
# For every pod that serves: Tollgate, and the chart's Redis and Envoy.
priorityClassName: ''

# --- Network ---

service:
  # The appProtocol of the gRPC port. Some gateways need kubernetes.io/h2c.
  appProtocol: grpc
  annotations: {}

# Whoever reaches the gRPC or HTTP port is trusted as Envoy. Each list holds NetworkPolicy peers, and an empty one
# admits nobody. The chart's own Envoy and test are always admitted, and only Tollgate reaches the chart's Redis.
networkPolicy:
  enabled: false
  # - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: gateway}}
  envoyFrom: []
  adminFrom: []
  metricsFrom: []

clusterDomain: cluster.local

# --- Monitoring ---

# serviceMonitor and prometheusRule need the Prometheus Operator. Set `labels` to those that your Prometheus selects by.
serviceMonitor:
  enabled: false
  interval: 15s
  labels: {}

prometheusRule:
  enabled: false
  labels: {}
  # The URL of a copy of Tollgate's docs folder, such as https://git.example.com/tollgate/blob/main/docs. If it is set,
  # each alert has a runbook_url that leads to its section of alerts.md.
  runbookBaseUrl: ''

# A ConfigMap for Grafana's dashboard sidecar.
dashboard:
  enabled: false
  labels: { grafana_dashboard: '1' }
  annotations: {}

# `helm test` sends one check, with no credential.
tests:
  enabled: true
  url: /
  # The status that the check must get. With 0 any answer passes, but it must be 403 while there is no configuration.
  expectStatus: 0

# --- Pods ---

nameOverride: ''
fullnameOverride: ''
podLabels: {}
podAnnotations: {}

serviceAccount:
  create: true
  # Default: the release's full name.
  name: ''
  annotations: {}

# For all of the chart's pods. They meet the `restricted` Pod Security level. Where the platform chooses the ids, as
# OpenShift does, set runAsUser, runAsGroup and fsGroup to null.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  seccompProfile: { type: RuntimeDefault }

securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
