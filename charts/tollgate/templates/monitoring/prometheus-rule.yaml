{{- if .Values.prometheusRule.enabled -}}
{{- $spec := .Files.Get "files/alerts.yaml" | fromYaml }}
{{- $docs := regexReplaceAll "/+$" (.Values.prometheusRule.runbookBaseUrl | default "") "" }}
{{- range $spec.groups }}
{{- range $rule := .rules }}
{{- if $docs }}
{{- $_ := set $rule.annotations "runbook_url" (printf "%s/alerts.md#%s" $docs (lower $rule.alert)) }}
{{- end }}
{{- /*
The ServiceMonitor's targets have known labels, so the alert can name this installation. It then fires for one that never
started, and ends when the release is uninstalled. `service` tells apart two aliases of the chart in one release.
*/}}
{{- if and $.Values.serviceMonitor.enabled (eq $rule.alert "TollgateNoReplicaUp") }}
{{- $service := printf "%s-metrics" (include "tollgate.fullname" $) }}
{{- $own := printf "{namespace=%q, job=%q, service=%q}" $.Release.Namespace $.Release.Name $service }}
{{- $_ := set $rule "expr" (printf "absent(tollgate_build_info%s unless ignoring (version) tollgate_ready == 0)" $own) }}
{{- $_ = merge $rule.labels (dict "namespace" $.Release.Namespace "job" $.Release.Name "service" $service) }}
{{- end }}
{{- end }}
{{- end -}}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "tollgate.metadata" (list . "metrics" "" .Values.prometheusRule.labels) | nindent 2 }}
spec: {{- toYaml $spec | nindent 2 }}
{{- end }}
