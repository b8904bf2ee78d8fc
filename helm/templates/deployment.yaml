{{- if include "exdate.enabled" . -}}
{{- $worker := .Values.worker }}
{{- $registry := .Values.schemaRegistry | default dict }}
{{- $connection := dict "kafka" .Values.kafka "login" .Values.kafka.sasl "registry" $registry }}
{{- if and (or $registry.username $registry.secretName) (not (and $registry.url $registry.username $registry.secretName)) }}
{{- fail "A login at the registry needs schemaRegistry's url, username and secretName." }}
{{- end }}
{{- if ne (eq $worker.dayClose "upstream") (empty $worker.dayCloseFrom) }}
{{- fail "Give worker.dayCloseFrom with a time in worker.dayClose, and only then." }}
{{- end }}
{{- if lt (int64 $worker.stallTimeoutMs) (mul 10 .Values.kafka.brokerTimeoutMs) }}
{{- fail "worker.stallTimeoutMs must be at least 10 times kafka.brokerTimeoutMs, or a slow broker would fail liveness." }}
{{- end -}}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "exdate.metadata" (list . "" dict) | nindent 2 }}
spec:
  replicas: {{ int .Values.replicas }}
  # A new replica is ready before an old one stops, so an upgrade never leaves none.
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  minReadySeconds: 10
  selector:
    matchLabels: {{- include "exdate.workers" . | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "exdate.workers" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      # The worker reads its policy at start only.
      annotations: {{- merge (dict "checksum/policy" (sha256sum .Values.policy)) .Values.podAnnotations | toYaml | nindent 8 }}
    spec:
      {{- include "exdate.pod" . | nindent 6 }}
      {{- include "exdate.account" (list . .Values.worker) | nindent 6 }}
      # Time to commit, one answer from Kafka to leave the group, and 5 s to exit.
      terminationGracePeriodSeconds: {{ div (add $worker.shutdownTimeoutMs .Values.kafka.brokerTimeoutMs 5999) 1000 }}
      topologySpreadConstraints:
        {{- range .Values.spread.topologyKeys }}
        - topologyKey: {{ quote . }}
          maxSkew: 1
          whenUnsatisfiable: {{ $.Values.spread.whenUnsatisfiable }}
          labelSelector:
            matchLabels: {{- include "exdate.workers" $ | nindent 14 }}
          # Pods that a rollout is about to stop must not count.
          matchLabelKeys: [pod-template-hash]
        {{- end }}
      containers:
        - name: worker
          {{- include "exdate.container" . | nindent 10 }}
          args: [worker]
          env:
            {{- include "exdate.kafkaEnv" $connection | trim | nindent 12 }}
            {{- include "exdate.env" (dict
              "POLICY_FILE" "/etc/exdate/policy/policy.toml"
              "DAY_CLOSE" $worker.dayClose
              "DAY_CLOSE_FROM" $worker.dayCloseFrom
              "FIX_TOPIC" (ternary "true" "" $worker.fixTopic)
              "LOG_LEVEL" $worker.logLevel
              "HTTP_HOST" $worker.httpHost
              "HTTP_PORT" $worker.httpPort
              "SESSION_TIMEOUT_MS" $worker.sessionTimeoutMs
              "TRANSACTION_TIMEOUT_MS" $worker.transactionTimeoutMs
              "SHUTDOWN_TIMEOUT_MS" $worker.shutdownTimeoutMs
              "STANDBY_MS" ($worker.standbyMs | default "")
              "SET_ASIDE" (join "," ($worker.setAside | default list))
              "SCHEMA_REGISTRY_URL" ($registry.url | default "")
              "SCHEMA_REGISTRY_USERNAME" ($registry.username | default "")
              "STALL_TIMEOUT_MS" $worker.stallTimeoutMs) | trim | nindent 12 }}
          ports:
            - name: http
              containerPort: {{ int $worker.httpPort }}
          # Not /readyz: a long restore or an absent broker is no reason to kill a pod.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 3
          resources: {{- toYaml .Values.resources | nindent 12 }}
          volumeMounts:
            - name: policy
              mountPath: /etc/exdate/policy
              readOnly: true
            {{- include "exdate.kafkaMount" $connection | nindent 12 }}
      volumes:
        - name: policy
          configMap:
            name: {{ include "exdate.name" . }}-policy
        {{- include "exdate.kafkaVolume" $connection | nindent 8 }}
{{- end }}
