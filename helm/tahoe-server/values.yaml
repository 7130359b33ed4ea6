# docs/kubernetes.md explains these, and values.schema.json checks them.

# Starts the name of every object. Pod names, and so volumes, prefixes and schemas, follow it: never change it.
fullnameOverride: ""

image:
  # Build ops/Dockerfile, and push it where the cluster can pull it.
  repository: tahoe-server
  # Empty means the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

backend:
  # disk, s3, azure or postgres. Each server adds its pod's name to the prefix or schema.
  type: disk
  # sqlite, on the server's volume, or postgres.
  leasedb: sqlite
  s3:
    bucket: ""
    prefix: ""
    region: ""
    # For an S3-compatible store.
    url: ""
    storageClass: ""
    # Give one of these: a Secret with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the pod's own identity.
    existingSecret: ""
    workloadIdentity: false
  azure:
    container: ""
    prefix: ""
    # Give one of these: a Secret with connection-string, or https://ACCOUNT.blob.core.windows.net for workload identity.
    existingSecret: ""
    url: ""
  postgres:
    # A Secret with connection-string.
    existingSecret: ""
    schemaPrefix: ""

accounts:
  # false turns the servers' shared swissnum off, so that only accounts can use them. The gateway then needs a card too.
  anonymous: true
  # Account managers' public keys, such as pub-v0-KEY, or pub-v0-KEY:1 for account 1 and those that it covers.
  rootKeys: []

server:
  replicas: 5
  # More of tahoe.cfg, by section and key. Quote sizes and large numbers.
  config:
    storage:
      reserved_space: 1G
  # The same for single servers, by ordinal, such as {"4": {storage: {readonly: true}}}.
  configByOrdinal: {}
  expose:
    # ClusterIP for this cluster alone. LoadBalancer and NodePort make a Service for each pod.
    type: ClusterIP
    # The name by which outsiders reach a pod, such as tahoe-{ordinal}.example.net; or one name or address for each.
    host: ""
    hosts: []
    # For NodePort: the port of pod 0. The others follow it.
    firstNodePort: 0
    # In these too, {ordinal} and {host} stand for the pod's.
    annotations: {}
    sourceRanges: []
  persistence:
    # Holds the identity, uploads in flight, a SQLite lease database and, on the disk backend, the shares and accounts.
    size: 20Gi
    storageClass: ""
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 1Gi }
  serviceAccount:
    # An existing account, in place of the chart's.
    name: ""
    annotations: {}
  podDisruptionBudget:
    enabled: true
    maxUnavailable: 1
  # The chart adds the label selector.
  topologySpread:
    - { topologyKey: kubernetes.io/hostname, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway }
    - { topologyKey: topology.kubernetes.io/zone, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway }
  # The other three kinds of node also take these: config, env, podLabels, podAnnotations, nodeSelector, tolerations,
  # affinity, priorityClassName.
  env: []

introducer:
  # To join an existing grid, turn this off, and give its FURL, or a Secret with the key furl.
  enabled: true
  furl: ""
  existingSecret: ""
  # As for the servers.
  expose: { type: ClusterIP }
  persistence: { size: 1Gi, storageClass: "" }
  resources:
    requests: { cpu: 10m, memory: 96Mi }
    limits: { memory: 256Mi }

statsGatherer:
  # Or leave it off, and report to an existing one in the same two ways.
  enabled: false
  furl: ""
  existingSecret: ""
  expose: { type: ClusterIP }
  persistence: { size: 1Gi, storageClass: "" }
  resources:
    requests: { cpu: 10m, memory: 96Mi }
    limits: { memory: 256Mi }

gateway:
  enabled: true
  # With five servers, uploads go on while one is away, and files outlive the loss of two.
  shares: { needed: 3, happy: 4, total: 5 }
  # Whoever reaches the gateway can store files, and it sees their caps: put TLS and a log-in in front.
  ingress:
    enabled: false
    className: ""
    host: ""
    tlsSecret: ""
    annotations: {}
  # Holds the identity and cards, and needs room for the uploads in flight.
  persistence: { size: 10Gi, storageClass: "" }
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 1Gi }

identities:
  # A Secret of saved identities, each under its pod's name. A pod on an empty volume takes its own from there.
  existingSecret: ""

blacklist:
  # Lines of a storage index and a reason; or a ConfigMap with the key access.blacklist. A change needs no restart.
  entries: []
  existingConfigMap: ""

networkPolicy:
  enabled: true
  # Who, besides this release's pods, may reach each port, as NetworkPolicy peers. An empty tubFrom means anyone.
  tubFrom: []
  gatewayFrom: []
  opsFrom:
    - namespaceSelector: {}

monitoring:
  serviceMonitor: { enabled: false, interval: 30s, labels: {} }
  prometheusRule: { enabled: false, labels: {} }

log: { level: warning, format: json }
ports: { tub: 3457, web: 3456, ops: 9456 }
clusterDomain: cluster.local
# Whether pods listen on IPv6 as well as IPv4.
ipv6: false

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  # Otherwise every start would walk every share, and open the keys to the group.
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: { type: RuntimeDefault }

securityContext:
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities: { drop: [ALL] }
