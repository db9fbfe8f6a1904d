# With these defaults: two replicas that deny every request, and one persistent Redis.
# values.schema.json refuses any key that is not in this file.

# For a parent chart that lists this one with `condition: tollgate.enabled`.
enabled: true

image:
  # No image is published. Build the Dockerfile, push it, and name it here.
  repository: tollgate
  # Default: the chart's appVersion.
  tag: ''
  # "sha256:…". Wins over the tag.
  digest: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

# --- Policies ---

# A list of Authenticator, AdmissionPolicy, Plan, Consumer and RateLimitDomain resources, or the text of a file of them
# (--set-file config=policies.yaml). It is never run as a template. A change applies without a restart.
config: []
# In place of `config`: a ConfigMap of yours. Each key that ends in .yaml, .yml or .json is read.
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

# How secrets reach the `env:` and `file:` references in `config`. Kubernetes' own forms.
extraEnv: []
extraEnvFrom: []
extraVolumes: []
extraVolumeMounts: []

# --- The process (see `tollgate serve --help`) ---

# The deadline of each Redis call.
storeTimeout: 50ms
# How long a replica without Redis goes on with the revocations and consumers that it knows.
storeStale: 1h
# Proxies in front of Envoy whose X-Forwarded-For is believed.
trustedHops: 0
# all, denied or off. Quote "off": Helm reads the bare word as false.
decisionLog: denied
# How many of the consumers nearest a limit get a gauge.
metricsConsumers: 50
# "::" on a cluster without IPv4.
listenAddress: 0.0.0.0

httpMode:
  # Also answer ext_authz in HTTP mode, on port 9003. That port has no TLS.
  enabled: false

# --- Secrets ---
# The chart generates each one that names no existingSecret, once: no upgrade, rollback or uninstall touches it again.
# That needs Helm's `lookup` and hooks. With a tool that only renders the chart, such as Argo CD, name a Secret of yours
# for all three (admin, encryption and redis.password), or they change at each sync.

admin:
  # The admin API, on port 9002 of the Service <name>-admin.
  enabled: true
  existingSecret: ''
  existingSecretKey: token

# Encrypts the signing secrets kept in Redis: 32 bytes in base64.
encryption:
  existingSecret: ''
  existingSecretKey: key

# TLS on the gRPC port. A renewed certificate applies without a restart.
tls:
  enabled: false
  # Holds tls.crt, tls.key and ca.crt, as cert-manager writes them.
  existingSecret: ''
  # The name in that certificate, which clients verify. Default: <name>.<namespace>.svc.
  serverName: ''
  # Accept only clients with a certificate signed by ca.crt.
  mutual: false
  # With `mutual`: tls.crt and tls.key for the chart's own clients, its Envoy and `helm test`.
  clientSecret: ''

# --- Redis ---

redis:
  # false: count in the process. Only for one replica, and a restart forgets usage, consumers and revocations.
  enabled: true
  # Your Redis: redis://, redis+sentinel:// or redis+cluster://, or their rediss forms. The chart keeps it in a Secret.
  url: ''
  # Or a Secret of yours that holds the URL. With neither, the chart runs the Redis under `bundled`.
  existingSecret: ''
  existingSecretKey: url
  # The password alone, with no final line break. Generated for the bundled Redis; optional for yours.
  password:
    existingSecret: ''
    existingSecretKey: password
  # For a rediss URL with a private authority.
  tls:
    # Holds ca.crt.
    existingSecret: ''
    # Also present its tls.crt and tls.key.
    clientCertificate: false
  # Starts every key, so that installations can share a server.
  prefix: tollgate

  # One server with an append-only file, no replica and no eviction.
  bundled:
    image:
      repository: redis
      tag: '7.2'
      digest: ''
      pullPolicy: IfNotPresent
    # When full it refuses writes. Keep this at most half of the memory limit: rewriting the file forks the process.
    maxMemoryMb: 256
    resources:
      requests: { cpu: 100m, memory: 128Mi }
      limits: { memory: 640Mi }
    # Kubernetes refuses a change to these after the install.
    persistence:
      # false: the data ends with the pod.
      enabled: true
      size: 2Gi
      # Default: the cluster's.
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
    # With cookies, a script reads only Retry-After, the standard rate-limit and gRPC headers, and these.
    exposeHeaders: []
  # The upstream's headers and trailers that `settle` can read, besides grpc-status. Also in the notes' snippet.
  settleHeaders: [x-cost]
  # Send Tollgate bodies up to this size, for `request.body`; a larger one gets 413. 0 sends none. Also in the snippet.
  maxRequestBytes: 0
  image:
    repository: envoyproxy/envoy
    tag: v1.40.2
    digest: ''
    pullPolicy: IfNotPresent
  replicaCount: 2
  # Worker threads.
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
# At least 5 more than the drain delay.
terminationGracePeriodSeconds: 30
# Envoy finds new pods through DNS. Keep this at the cluster's DNS cache time, so that a rollout cannot outrun it.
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
  # Of the gRPC port. Some gateways want kubernetes.io/h2c.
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

# This and the next need the Prometheus Operator. `labels` are those that your Prometheus selects by.
serviceMonitor:
  enabled: false
  interval: 15s
  labels: {}

prometheusRule:
  enabled: false
  labels: {}

# A ConfigMap for Grafana's dashboard sidecar.
dashboard:
  enabled: false
  labels: { grafana_dashboard: '1' }
  annotations: {}

# `helm test` sends one check, with no credential.
tests:
  enabled: true
  url: /
  # The status that it must get. 0: any answer, or 403 while there is no configuration.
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
