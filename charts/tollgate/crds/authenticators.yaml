# Generated from the schemas in src/config/schema. To bring it up to date: npm run crds
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: authenticators.tollgate.dev
spec:
  group: tollgate.dev
  scope: Namespaced
  names:
    kind: Authenticator
    plural: authenticators
    singular: authenticator
    categories:
      - tollgate
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Algorithms
          type: string
          jsonPath: .spec.jwt.algorithms
        - name: Key prefix
          type: string
          jsonPath: .spec.apiKey.prefix
        - name: Default plan
          type: string
          jsonPath: .spec.defaultPlan
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
          priority: 1
      schema:
        openAPIV3Schema:
          type: object
          description: An Authenticator turns a credential into an identity. It needs exactly one of `jwt`, `apiKey`, `introspection`, `clientCertificate` and `serviceAccount`.
          required:
            - spec
          properties:
            spec:
              type: object
              properties:
                credentials:
                  description: 'Tollgate looks for the credential in these places. Each entry names exactly one of `header`, `cookie`, `query`, `bodyField` and `basicAuth`. The default is `[{ header: authorization, scheme: Bearer }]`.'
                  minItems: 1
                  type: array
                  items:
                    type: object
                    properties:
                      header:
                        description: The credential is in the request header of this name.
                        type: string
                        maxLength: 256
                        pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                      scheme:
                        description: This word comes before the credential in `header`, as `Bearer` does. Its letter case does not matter.
                        type: string
                        maxLength: 256
                        pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                      cookie:
                        description: The credential is in the cookie of this name. If that is absent, Tollgate joins the cookies `<name>.0`, `<name>.1` and so on.
                        type: string
                        minLength: 1
                      query:
                        description: The credential is in the query parameter of this name.
                        type: string
                        minLength: 1
                      bodyField:
                        description: The credential is in this top-level field of a JSON body. Envoy must send the body to Tollgate.
                        type: string
                        minLength: 1
                      basicAuth:
                        description: The credential is this part of Basic authentication. It is read from `Authorization`, unless `header` names another header.
                        type: string
                        enum:
                          - Username
                          - Password
                      strip:
                        description: If true, the upstream does not get the credential. It cannot be combined with `bodyField`. The default is `false`.
                        type: boolean
                    oneOf:
                      - anyOf:
                          - required:
                              - header
                          - required:
                              - basicAuth
                      - required:
                          - cookie
                      - required:
                          - query
                      - required:
                          - bodyField
                jwt:
                  type: object
                  properties:
                    algorithms:
                      minItems: 1
                      type: array
                      items:
                        type: string
                        enum:
                          - HS256
                          - HS384
                          - HS512
                          - RS256
                          - RS384
                          - RS512
                          - PS256
                          - PS384
                          - PS512
                          - ES256
                          - ES384
                          - ES512
                          - EdDSA
                          - Ed25519
                      description: A token must be signed with one of these algorithms.
                    keys:
                      type: object
                      properties:
                        discovery:
                          description: Tollgate discovers the keys from the OpenID provider with this issuer URL. It does not work with HMAC algorithms.
                          type: string
                          minLength: 1
                        jwksUrl:
                          description: Tollgate fetches a JSON Web Key Set from this URL. It does not work with HMAC algorithms.
                          type: string
                          minLength: 1
                        static:
                          description: Tollgate reads the keys from these secrets. Each is an HMAC secret, a PEM, a JWK or a key set.
                          minItems: 1
                          type: array
                          items:
                            type: object
                            properties:
                              secretKeyRef:
                                description: The value is in a Kubernetes Secret, which needs `serve --watch-namespace`. A custom resource can use only this source.
                                type: object
                                properties:
                                  name:
                                    type: string
                                    maxLength: 253
                                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                    description: 'The Secret has this name. It must be in the watched namespace, with the label `tollgate.dev/secret: "true"`.'
                                  key:
                                    type: string
                                    minLength: 1
                                    description: The value is under this key of the Secret.
                                required:
                                  - name
                                  - key
                              encoding:
                                description: 'The secret is written in this encoding. With `utf8` the text itself is the secret, even if it looks like hex. Default: "utf8".'
                                type: string
                                enum:
                                  - utf8
                                  - base64
                                  - base64url
                                  - hex
                              allowShort:
                                description: "If true, an HMAC secret may be shorter than its algorithm's hash, which has 32, 48 or 64 bytes. Default: false."
                                type: boolean
                              kid:
                                description: Tollgate uses the key only for tokens that have this `kid`, or none.
                                type: string
                                minLength: 1
                            required:
                              - secretKeyRef
                        consumerClaim:
                          description: This claim names a Consumer, whose `signingSecrets` verify the token. It works only with HMAC algorithms, and rules out `subject`, `consumer`, `plan` and `scopes`.
                          type: string
                          minLength: 1
                        allowHttp:
                          description: If true, `discovery` or `jwksUrl` may fetch without TLS from a host other than loopback. The default is `false`.
                          type: boolean
                        ca:
                          description: Tollgate trusts these PEM certificates when it fetches from `discovery` or `jwksUrl`. The default is the system's certificates.
                          type: object
                          properties:
                            secretKeyRef:
                              description: The value is in a Kubernetes Secret, which needs `serve --watch-namespace`. A custom resource can use only this source.
                              type: object
                              properties:
                                name:
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                  description: 'The Secret has this name. It must be in the watched namespace, with the label `tollgate.dev/secret: "true"`.'
                                key:
                                  type: string
                                  minLength: 1
                                  description: The value is under this key of the Secret.
                              required:
                                - name
                                - key
                          required:
                            - secretKeyRef
                        refreshInterval:
                          description: Tollgate fetches the keys from `discovery` or `jwksUrl` this often. The default is `5m`. The range is `1s` to `7d`.
                          pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                          type: string
                        maxStale:
                          description: While fetches from `discovery` or `jwksUrl` fail, Tollgate uses the last good keys for this long. The default is `24h`. The minimum is `1s`.
                          pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                          type: string
                      description: This says where the keys that verify signatures come from. It needs exactly one of `discovery`, `jwksUrl`, `static` and `consumerClaim`.
                      oneOf:
                        - required:
                            - discovery
                        - required:
                            - jwksUrl
                        - required:
                            - static
                        - required:
                            - consumerClaim
                    issuers:
                      description: The `iss` claim must be one of these. The default is the issuer that `discovery` finds, else any.
                      minItems: 1
                      type: array
                      items:
                        type: string
                        minLength: 1
                    audiences:
                      description: The `aud` claim must hold one of these. The default is any audience.
                      minItems: 1
                      type: array
                      items:
                        type: string
                        minLength: 1
                    typ:
                      description: The token's header must have this `typ`. The default is any type.
                      type: string
                      minLength: 1
                    requiredClaims:
                      description: A token must have these claims. An empty list admits tokens that never expire. The default is `[exp]`.
                      type: array
                      items:
                        type: string
                        minLength: 1
                    clockSkew:
                      description: 'Tollgate allows for this much difference between clocks when it checks `exp`, `nbf` and `iat`. The range is `0s` to `1h`. Default: "5s".'
                      pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                      type: string
                    maxLifetime:
                      description: A token must have both `iat` and `exp`, and gets 400 if they are further apart than this. The minimum is `1s`.
                      pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                      type: string
                    singleUse:
                      description: 'If true, each `jti` is admitted only once, across all replicas. A token must then have `jti` and `exp`. Default: false.'
                      type: boolean
                    proofOfPossession:
                      description: 'With `IfBound`, a token that its `cnf` claim binds to a key needs its DPoP proof or client certificate. `Required` also refuses tokens that are not bound. `Ignore` checks no binding. Default: "Ignore".'
                      type: string
                      enum:
                        - Ignore
                        - IfBound
                        - Required
                    subject:
                      description: This CEL expression gives `identity.id`. The default is the Consumer's id, else `sub`.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    plan:
                      description: This CEL expression gives the name of the caller's Plan. The Consumer's plan comes before it, and `defaultPlan` after it.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    consumer:
                      description: This CEL expression gives the id of the Consumer that the caller acts as, or null for none.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    scopes:
                      description: This CEL expression gives `identity.scopes`, as a list or as text with spaces between the scopes. The default is the claims `scope`, `scp` and `scopes`.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    validations:
                      description: The claims must also pass all of these checks.
                      type: array
                      items:
                        type: object
                        properties:
                          expression:
                            description: The request gets 401 unless this CEL expression is true.
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          message:
                            description: The client gets this message when the check fails.
                            type: string
                            minLength: 1
                        required:
                          - expression
                  required:
                    - algorithms
                    - keys
                  description: The Authenticator accepts JSON Web Tokens.
                apiKey:
                  type: object
                  properties:
                    prefix:
                      description: 'The keys that Tollgate issues start with this text, which has up to 32 letters, digits, `_` and `-`. Default: "tgk_".'
                      type: string
                      pattern: ^[A-Za-z0-9_-]{1,32}$
                    maxKeysPerConsumer:
                      description: One Consumer may have at most this many keys.
                      type: integer
                      minimum: 1
                      maximum: 9007199254740991
                  description: The Authenticator accepts API keys.
                introspection:
                  type: object
                  properties:
                    url:
                      type: string
                      minLength: 1
                      description: This is the URL of the provider's introspection endpoint. It needs TLS, unless the host is loopback.
                    clientId:
                      type: string
                      minLength: 1
                      description: Tollgate authenticates to the provider as the OAuth client with this id.
                    clientSecret:
                      type: object
                      properties:
                        secretKeyRef:
                          description: The value is in a Kubernetes Secret, which needs `serve --watch-namespace`. A custom resource can use only this source.
                          type: object
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                              description: 'The Secret has this name. It must be in the watched namespace, with the label `tollgate.dev/secret: "true"`.'
                            key:
                              type: string
                              minLength: 1
                              description: The value is under this key of the Secret.
                          required:
                            - name
                            - key
                      description: This is the secret of the OAuth client.
                      required:
                        - secretKeyRef
                    ca:
                      description: Tollgate trusts these PEM certificates when it calls the endpoint. The default is the system's certificates.
                      type: object
                      properties:
                        secretKeyRef:
                          description: The value is in a Kubernetes Secret, which needs `serve --watch-namespace`. A custom resource can use only this source.
                          type: object
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                              description: 'The Secret has this name. It must be in the watched namespace, with the label `tollgate.dev/secret: "true"`.'
                            key:
                              type: string
                              minLength: 1
                              description: The value is under this key of the Secret.
                          required:
                            - name
                            - key
                      required:
                        - secretKeyRef
                    audiences:
                      description: The `aud` in the provider's answer must hold one of these. The default is any audience.
                      minItems: 1
                      type: array
                      items:
                        type: string
                        minLength: 1
                    issuers:
                      description: The `iss` in the provider's answer must be one of these. The default is any issuer.
                      minItems: 1
                      type: array
                      items:
                        type: string
                        minLength: 1
                    cacheFor:
                      description: 'Tollgate reuses the answer about a token for this long, but never past the token''s `exp`. The range is `0s` to `1h`. Default: "30s".'
                      pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                      type: string
                    proofOfPossession:
                      description: 'With `IfBound`, a token that its `cnf` claim binds to a key needs its DPoP proof or client certificate. `Required` also refuses tokens that are not bound. `Ignore` checks no binding. Default: "Ignore".'
                      type: string
                      enum:
                        - Ignore
                        - IfBound
                        - Required
                    subject:
                      description: This CEL expression gives `identity.id`. Without it, a client's own token, which has no `sub` or `username`, gets its `client_id`. The default is the Consumer's id, else `sub`.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    plan:
                      description: This CEL expression gives the name of the caller's Plan. The Consumer's plan comes before it, and `defaultPlan` after it.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    consumer:
                      description: This CEL expression gives the id of the Consumer that the caller acts as, or null for none.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    scopes:
                      description: This CEL expression gives `identity.scopes`, as a list or as text with spaces between the scopes. The default is the claims `scope`, `scp` and `scopes`.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    validations:
                      description: The claims must also pass all of these checks.
                      type: array
                      items:
                        type: object
                        properties:
                          expression:
                            description: The request gets 401 unless this CEL expression is true.
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          message:
                            description: The client gets this message when the check fails.
                            type: string
                            minLength: 1
                        required:
                          - expression
                  required:
                    - url
                    - clientId
                    - clientSecret
                  description: The Authenticator accepts opaque OAuth access tokens, by asking their provider about each (RFC 7662).
                clientCertificate:
                  type: object
                  properties:
                    principals:
                      minItems: 1
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: The certificate must have one of these SPIFFE ids, DNS names or subjects. `*` matches one whole segment, and `**` matches several.
                    subject:
                      description: This CEL expression gives `identity.id`. The default is the Consumer's id, else `sub`.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    plan:
                      description: This CEL expression gives the name of the caller's Plan. The Consumer's plan comes before it, and `defaultPlan` after it.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    consumer:
                      description: This CEL expression gives the id of the Consumer that the caller acts as, or null for none.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    scopes:
                      description: This CEL expression gives `identity.scopes`, as a list or as text with spaces between the scopes. The default is the claims `scope`, `scp` and `scopes`.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    validations:
                      description: The claims must also pass all of these checks.
                      type: array
                      items:
                        type: object
                        properties:
                          expression:
                            description: The request gets 401 unless this CEL expression is true.
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          message:
                            description: The client gets this message when the check fails.
                            type: string
                            minLength: 1
                        required:
                          - expression
                  required:
                    - principals
                  description: The Authenticator accepts client certificates that Envoy has verified. It cannot be combined with `credentials` or `resourceMetadata`, and does not work in HTTP mode.
                serviceAccount:
                  type: object
                  properties:
                    audiences:
                      minItems: 1
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: The API server must confirm that the token is for one of these audiences.
                    cacheFor:
                      description: 'Tollgate reuses the answer about a token for this long, but never past the token''s `exp`. The range is `0s` to `1h`. Default: "30s".'
                      pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                      type: string
                    subject:
                      description: This CEL expression gives `identity.id`. The default is the Consumer's id, else `sub`.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    plan:
                      description: This CEL expression gives the name of the caller's Plan. The Consumer's plan comes before it, and `defaultPlan` after it.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    consumer:
                      description: This CEL expression gives the id of the Consumer that the caller acts as, or null for none.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    scopes:
                      description: This CEL expression gives `identity.scopes`, as a list or as text with spaces between the scopes. The default is the claims `scope`, `scp` and `scopes`.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    validations:
                      description: The claims must also pass all of these checks.
                      type: array
                      items:
                        type: object
                        properties:
                          expression:
                            description: The request gets 401 unless this CEL expression is true.
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          message:
                            description: The client gets this message when the check fails.
                            type: string
                            minLength: 1
                        required:
                          - expression
                  required:
                    - audiences
                  description: The Authenticator accepts Kubernetes service account tokens, by asking the API server for a TokenReview.
                defaultPlan:
                  type: string
                  maxLength: 253
                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                  description: A caller gets this Plan if it has no plan of its own, or one that does not exist.
                resourceMetadata:
                  type: object
                  properties:
                    resource:
                      type: string
                      maxLength: 2048
                      description: Clients reach the protected resource at this URL, which has no query or fragment.
                    authorizationServers:
                      minItems: 1
                      type: array
                      items:
                        type: string
                        maxLength: 2048
                      description: Clients log in at the servers with these issuer URLs.
                    scopesSupported:
                      description: A client asks for these scopes if the `WWW-Authenticate` challenge names none.
                      minItems: 1
                      type: array
                      items:
                        type: string
                        pattern: ^[!#-[\]-~]+$
                  required:
                    - resource
                    - authorizationServers
                  description: Tollgate serves the RFC 9728 document that tells clients where to log in, and names it in each challenge. It does not work in HTTP mode.
              description: An Authenticator turns a credential into an identity. It needs exactly one of `jwt`, `apiKey`, `introspection`, `clientCertificate` and `serviceAccount`.
              oneOf:
                - required:
                    - jwt
                - required:
                    - apiKey
                - required:
                    - introspection
                - required:
                    - clientCertificate
                - required:
                    - serviceAccount
            status:
              type: object
              description: Whether Tollgate has taken the resource.
              properties:
                observedGeneration:
                  type: integer
                  description: The metadata.generation that was judged.
                conditions:
                  type: array
                  description: The one condition is Ready.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  items:
                    type: object
                    required:
                      - type
                      - status
                    properties:
                      type:
                        type: string
                        description: Ready.
                      status:
                        type: string
                        description: True or False.
                      reason:
                        type: string
                        description: Loaded or Invalid.
                      message:
                        type: string
                        description: Each mistake, with its field.
                      observedGeneration:
                        type: integer
                        description: The metadata.generation that was judged.
                      lastTransitionTime:
                        type: string
                        description: When status last changed.
                        format: date-time
