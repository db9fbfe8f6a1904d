{{/* Converts a memory quantity to MiB. It renders nothing for a form that it does not know. */}}
{{- define "tollgate.mebibytes" -}}
{{- $text := ternary . (int64 . | toString) (kindIs "string" .) }}
{{- $number := regexFind "^[0-9.]+" $text }}
{{- $units := dict "" 1 "k" 1000 "M" 1000000 "G" 1000000000 "Ki" 1024 "Mi" 1048576 "Gi" 1073741824 }}
{{- $bytes := mulf (float64 $number) (get $units (trimPrefix $number $text) | default 0) }}
{{- if $bytes }}{{ divf $bytes 1048576 | int64 }}{{ end }}
{{- end }}

{{/* Renders one line for each combination of values that the schema allows but that cannot work. */}}
{{- define "tollgate.conflicts" -}}
{{- $ownRedis := or .Values.redis.url .Values.redis.existingSecret }}

{{- with .Values.redis }}
{{- if and .url .existingSecret }}
Set redis.url or redis.existingSecret, not both.
{{- end }}
{{- if and (not .enabled) (or $ownRedis .password.existingSecret) }}
redis.enabled is false, so redis.url, redis.existingSecret and redis.password would be ignored. Remove them, or enable it.
{{- end }}
{{- if and (not .enabled) (or $.Values.autoscaling.enabled (gt (int $.Values.replicaCount) 1)) }}
Several replicas need a shared store, or each would allow the whole quota. Set redis.enabled, or replicaCount: 1 without autoscaling.
{{- end }}
{{- if and .url (not (regexMatch "^rediss?(\\+(sentinel|cluster))?://.+" .url)) }}
redis.url must start with redis://, redis+sentinel:// or redis+cluster://, or the same with rediss.
{{- end }}
{{- if and .password.existingSecret (regexMatch "://([^:]+|[^:]*:.+)@" .url) }}
redis.url holds a password, and redis.password names another. Keep one.
{{- end }}
{{- if and .tls.existingSecret (not (or .existingSecret (hasPrefix "rediss" .url))) }}
redis.tls needs a Redis of your own with a rediss URL.
{{- end }}
{{- if and .tls.clientCertificate (not .tls.existingSecret) }}
redis.tls.clientCertificate needs redis.tls.existingSecret.
{{- end }}
{{- $limit := dig "resources" "limits" "memory" "" .bundled | include "tollgate.mebibytes" }}
{{- if and (include "tollgate.bundlesRedis" $) $limit (lt (int $limit) (mul 2 .bundled.maxMemoryMb)) }}
redis.bundled.resources.limits.memory must be at least twice redis.bundled.maxMemoryMb, or Redis can be killed while it saves.
{{- end }}
{{- end }}

{{- with .Values }}
{{- if eq (toString .enabled) "false" }}
enabled is false, but Helm is installing the chart. Add "condition: {{ $.Chart.Name }}.enabled" to this dependency in the parent's Chart.yaml.
{{- end }}
{{- /* A resource that fits on one line has braces, so any other single line of words is a file's name. */}}
{{- if and (kindIs "string" .config) (regexMatch "^[^\\n{#]*[\\pL./][^\\n{]*$" (toString .config | trim)) }}
config holds a file's name, not its text. Use --set-file {{ if not $.Chart.IsRoot }}{{ $.Chart.Name }}.{{ end }}config=FILE in place of --set.
{{- end }}
{{- if and .config .existingConfigMap }}
Set config or existingConfigMap, not both.
{{- end }}
{{- if and .autoscaling.enabled (gt (int .autoscaling.minReplicas) (int .autoscaling.maxReplicas)) }}
autoscaling.minReplicas is above autoscaling.maxReplicas.
{{- end }}
{{- if and .autoscaling.enabled (not (dig "requests" "cpu" "" (.resources | default dict))) }}
autoscaling needs resources.requests.cpu.
{{- end }}
{{- if lt (int .terminationGracePeriodSeconds) (add .drainDelaySeconds 5) }}
terminationGracePeriodSeconds must be at least 5 more than drainDelaySeconds, or a pod is killed while it still serves.
{{- end }}
{{- $limit := dig "limits" "memory" "" (.resources | default dict) | include "tollgate.mebibytes" }}
{{- $needed := add .heap.oldSpaceMb (mul 3 .heap.semiSpaceMb) 96 }}
{{- if and $limit (lt (int $limit) $needed) }}
resources.limits.memory is {{ $limit }}Mi, and this heap needs {{ $needed }}Mi. Raise the limit, or lower heap.oldSpaceMb.
{{- end }}
{{- if and .envoy.enabled (not .envoy.upstream) }}
envoy.enabled needs envoy.upstream, the HOST:PORT of the service to guard.
{{- end }}
{{- if and (.envoy.llm).enabled (not .envoy.enabled) }}
envoy.llm.enabled needs envoy.enabled. For an Envoy of your own, copy the Lua filter of envoy/envoy-llm.yaml.
{{- end }}
{{- if and (.envoy.llm).https (not (.envoy.llm).enabled) }}
envoy.llm.https needs envoy.llm.enabled.
{{- end }}
{{- if and (.envoy.cors).allowCredentials (has "*" ((.envoy.cors).allowOrigins | default list)) }}
envoy.cors.allowCredentials with the origin "*" would let any site call with a user's cookies. List the origins.
{{- end }}
{{- range (.envoy.cors).allowOrigins }}
{{- if not (regexMatch "^(\\*|[a-z][a-z0-9+.-]*://((\\*\\.)?[a-z0-9_.-]+|\\[[0-9a-f:]+\\])(:[0-9]{1,5})?)$" (lower .)) }}
envoy.cors.allowOrigins holds {{ quote . }}, which is not an origin. Write https://app.example.com, https://*.example.com or "*", with no path or final slash.
{{- end }}
{{- end }}
{{- $port := splitList ":" .envoy.upstream | last | atoi }}
{{- if and .envoy.upstream (or (lt $port 1) (gt $port 65535)) }}
The port in envoy.upstream must be from 1 to 65535.
{{- end }}
{{- if and .networkPolicy.enabled (not .networkPolicy.envoyFrom) (not .envoy.enabled) }}
networkPolicy.enabled needs networkPolicy.envoyFrom, or no Envoy could reach Tollgate.
{{- end }}
{{- if and .networkPolicy.enabled .serviceMonitor.enabled (not .networkPolicy.metricsFrom) }}
serviceMonitor.enabled with networkPolicy.enabled needs networkPolicy.metricsFrom, or Prometheus could not scrape.
{{- end }}
{{- if and .customResources.enabled (not .serviceAccount.create) (not .serviceAccount.name) }}
customResources.enabled needs serviceAccount.create or serviceAccount.name, or every pod on the default account could read Secrets.
{{- end }}
{{- if and (.tokenReview).enabled (not .serviceAccount.create) (not .serviceAccount.name) }}
tokenReview.enabled needs serviceAccount.create or serviceAccount.name, or every pod on the default account could review tokens.
{{- end }}
{{- end }}

{{- with .Values.tls }}
{{- if and .enabled (not .existingSecret) }}
tls.enabled needs tls.existingSecret.
{{- end }}
{{- if and (not .enabled) (or .mutual .existingSecret) }}
tls.existingSecret and tls.mutual need tls.enabled, or the gRPC port would stay plain.
{{- end }}
{{- if and .mutual (not .clientSecret) (or $.Values.envoy.enabled $.Values.tests.enabled) }}
tls.mutual needs tls.clientSecret for the chart's own clients, unless envoy.enabled and tests.enabled are both false.
{{- end }}
{{- if and .mutual $.Values.httpMode.enabled }}
httpMode.enabled would open a port that tls.mutual does not guard. Choose one.
{{- end }}
{{- end }}

{{- $ownVariables := list "TOLLGATE_REDIS" }}
{{- range include "tollgate.env" . | fromYamlArray }}{{ $ownVariables = append $ownVariables .name }}{{ end }}
{{- range include "tollgate.args" . | fromYamlArray | rest }}
{{- $ownVariables = regexFind "[a-z][a-z-]+" . | replace "-" "_" | upper | print "TOLLGATE_" | append $ownVariables }}
{{- end }}
{{- range .Values.extraEnv }}
{{- if has (trimSuffix "_FILE" .name) $ownVariables }}
extraEnv sets {{ .name }}, which the chart controls. Use the chart's value for it.
{{- end }}
{{- end }}
{{- end }}
