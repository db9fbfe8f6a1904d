apiVersion: v2
name: tollgate
description: An Envoy external authorization server that checks tokens, CEL rules and quotas in one call
type: application
# `npm version` copies these two from package.json.
version: 0.2.0
appVersion: 0.2.0
kubeVersion: '>=1.27.0-0'
keywords: [envoy, ext-authz, jwt, rate-limiting, quota]
