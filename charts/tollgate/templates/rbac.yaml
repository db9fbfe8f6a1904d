{{- if .Values.customResources.enabled -}}
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- include "tollgate.metadata" (list . "server" "") | nindent 2 }}
rules:
  - apiGroups: [tollgate.dev]
    resources: [authenticators, admissionpolicies, plans, consumers, ratelimitdomains]
    verbs: [list, watch]
  - apiGroups: [tollgate.dev]
    resources: [authenticators/status, admissionpolicies/status, plans/status, consumers/status, ratelimitdomains/status]
    verbs: [patch]
  - apiGroups: [""]
    resources: [secrets]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {{- include "tollgate.metadata" (list . "server" "") | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: {{ include "tollgate.fullname" . }}
subjects:
  - kind: ServiceAccount
    name: {{ include "tollgate.serviceAccountName" . | quote }}
    namespace: {{ .Release.Namespace | quote }}
{{- end }}
{{- if (.Values.tokenReview).enabled }}
{{- /* These two have no namespace, so their name holds the release's. No name of a namespace has a colon. */}}
{{- $metadata := omit (include "tollgate.metadata" (list . "server" "") | fromYaml) "namespace" }}
{{- $_ := set $metadata "name" (printf "%s:%s:token-review" .Release.Namespace (include "tollgate.fullname" .)) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {{- toYaml $metadata | nindent 2 }}
rules:
  - apiGroups: [authentication.k8s.io]
    resources: [tokenreviews]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {{- toYaml $metadata | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ $metadata.name | quote }}
subjects:
  - kind: ServiceAccount
    name: {{ include "tollgate.serviceAccountName" . | quote }}
    namespace: {{ .Release.Namespace | quote }}
{{- end }}
