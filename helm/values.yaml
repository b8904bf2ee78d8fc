# docs/kubernetes.md explains the chart, and docs/operations.md the worker's settings.

# For a parent chart, with `condition: exdate.enabled`. False renders nothing.
enabled: true

image:
  # Required: where you pushed the image built from the Dockerfile.
  repository: ""
  # The chart's appVersion if empty. A digest (sha256:...) wins over a tag.
  tag: ""
  digest: ""
  pullPolicy: IfNotPresent
  # Names of existing Secrets.
  pullSecrets: []

# At least 1, since a due date creates no lag that could wake a worker. Those beyond topics.partitions stand by.
replicas: 2

kafka:
  # Required: HOST:PORT, separated by commas.
  bootstrapServers: ""
  topicPrefix: exdate
  brokerTimeoutMs: 30000
  connectTimeoutMs: 5000
  connectionsMaxIdleMs: 540000
  # Bytes, at least 1000000. 0 is no limit.
  maxRequestSize: 0
  # Approvals count only on <prefix>.approvals, which ACLs can close to publishers (docs/security.md).
  approvalsTopic: false
  # Every Secret must exist before the release is installed.
  tls:
    enabled: false
    # Authorities to trust, in place of the system's.
    ca:
      secretName: ""
      key: ca.crt
    # For mutual TLS. passwordKey is for an encrypted private key.
    client:
      secretName: ""
      certificateKey: tls.crt
      privateKey: tls.key
      passwordKey: ""
  sasl:
    enabled: false
    mechanism: SCRAM-SHA-512
    # With OAUTHBEARER, the client's id and secret. AWS_MSK_IAM has neither, and takes the service account's role.
    username: ""
    secretName: ""
    passwordKey: password
    # For OAUTHBEARER.
    tokenEndpointUrl: ""
    scope: ""
    extensions: ""
    # For AWS_MSK_IAM.
    awsRegion: ""

# With a URL, the worker registers the outputs' schemas, and puts a schema's id before each output.
schemaRegistry:
  url: ""
  username: ""
  secretName: ""
  passwordKey: password

worker:
  # upstream, or an Amsterdam time such as "22:00" together with the first day that the timer may close.
  dayClose: upstream
  dayCloseFrom: ""
  # Also publish series, positions and cash as FIX (docs/integration.md). The topics job then creates <prefix>.fix.
  fixTopic: false
  logLevel: info
  # "::" on an IPv6 cluster.
  httpHost: 0.0.0.0
  httpPort: 9464
  sessionTimeoutMs: 10000
  transactionTimeoutMs: 300000
  shutdownTimeoutMs: 20000
  stallTimeoutMs: 300000
  # A new replica waits this long for the partitions of the one that it replaces, before it takes others'.
  # With 60000, a rollout moves each partition once. A replica that is added then takes its share a minute later.
  standbyMs: 0
  # ISINs of books on which a handler hangs. Their input is kept until they are taken off this list (docs/runbook.md).
  setAside: []

# The text of a policy file (docs/policy.md): --set-file policy=policy.toml. Empty leaves the built-in policy,
# whose standard checks let some doubtful data pass with a warning. A clearing house should have at least:
#   policy: |
#     checks = "strict"
policy: ""

topics:
  # A job creates and checks the topics before each install and upgrade.
  create: true
  # The journal's can never change.
  partitions: 6
  # min.insync.replicas is a majority from 3 up: 2 of 3.
  replicationFactor: 3
  # The job's own login, so that the worker needs no Create ACL. Empty takes kafka.sasl.
  sasl:
    username: ""
    secretName: ""
    passwordKey: password
  # With AWS_MSK_IAM, that login is a service account. Empty takes serviceAccountName.
  serviceAccountName: ""
  # For the job's pod alone, over podAnnotations and podLabels: to keep out a mesh's sidecar, for example.
  podAnnotations: {}
  podLabels: {}
  resources:
    requests:
      cpu: 100m
      memory: 192Mi
    limits:
      memory: 256Mi

# The night desk's web pages (docs/console.md). Sign-in is required.
console:
  enabled: false
  # Where browsers reach it, such as https://exdate.example.com. Alerts link to it, and the Ingress takes its host.
  url: ""
  oidc:
    issuer: ""
    clientId: ""
    # An existing Secret with the client's secret.
    secretName: ""
    secretKey: client-secret
    scopes: openid email profile
    userClaim: email
    rolesClaim: roles
    viewRole: exdate-view
    decideRole: exdate-decide
  # Its own login to Kafka, or with AWS_MSK_IAM its own service account. Empty takes the workers'.
  sasl:
    username: ""
    secretName: ""
    passwordKey: password
  serviceAccountName: ""
  ingress:
    enabled: false
    className: ""
    annotations: {}
    tlsSecretName: ""
  # Room on the node's disk for its copy of the state and the outputs.
  storage: 8Gi
  resources:
    requests:
      cpu: 200m
      memory: 384Mi
    limits:
      memory: 1Gi

# Measured: see "Resources" in docs/kubernetes.md. No CPU limit, which would only slow a day close.
resources:
  requests:
    cpu: 500m
    memory: 384Mi
  limits:
    memory: 1Gi

disruptionBudget:
  enabled: true

spread:
  topologyKeys:
    - kubernetes.io/hostname
    - topology.kubernetes.io/zone
  # DoNotSchedule needs every key as a label on the nodes.
  whenUnsatisfiable: ScheduleAnyway

# For the workers and the job. On OpenShift, which assigns its own, set each of the three to null.
# supplementalGroups and fsGroupChangePolicy may be added. runAsNonRoot and the seccomp profile always apply.
podSecurityContext:
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001

# An existing account, or the namespace's default. No token is mounted.
serviceAccountName: ""
priorityClassName: ""
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []

# These two need the Prometheus Operator. Give them the labels that your Prometheus selects.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
prometheusRule:
  enabled: false
  # Where you publish docs/runbook.md. Each alert then gets a runbook_url that leads to its entry.
  runbookUrl: ""
  labels: {}

# A ConfigMap for Grafana's sidecar.
dashboard:
  enabled: false
  labels:
    grafana_dashboard: "1"

networkPolicy:
  enabled: false
  # NetworkPolicy peers that may reach /metrics. Required with serviceMonitor. The kubelet's probes always get in.
  scrapers: []
  # Required when enabled: peers and ports that cover the brokers' advertised addresses too.
  brokers: []
  brokerPorts: []
  # Required with the console: peers that may reach it, such as the ingress controller.
  consoleClients: []
  # Required with a provider of sign-in or tokens, AWS IAM, or a schema registry: peers and ports that cover them.
  providers: []
  providerPorts: [443]
