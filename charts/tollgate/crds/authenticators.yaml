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
          description: Turns a credential into an identity.
          required:
            - spec
          properties:
            spec:
              type: object
              properties:
                credentials:
                  description: Where the credential may be.
                  minItems: 1
                  type: array
                  items:
                    type: object
                    properties:
                      header:
                        description: A request header.
                        type: string
                        maxLength: 256
                        pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                      scheme:
                        description: 'With header: the word before the credential, in any letter case.'
                        type: string
                        maxLength: 256
                        pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                      cookie:
                        description: A cookie. If it is absent, its pieces <name>.0, <name>.1 and so on are joined.
                        type: string
                        minLength: 1
                      query:
                        description: A query parameter.
                        type: string
                        minLength: 1
                      bodyField:
                        description: A top-level field of a JSON body. Envoy must send the body.
                        type: string
                        minLength: 1
                      basicAuth:
                        description: This part of Basic authentication, in the Authorization header unless header names another.
                        type: string
                        enum:
                          - Username
                          - Password
                      strip:
                        description: Keep the credential from the upstream. Default false.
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
                      description: The signature algorithms to accept.
                    keys:
                      type: object
                      properties:
                        discovery:
                          description: An OpenID provider's issuer URL.
                          type: string
                          minLength: 1
                        jwksUrl:
                          description: The URL of a JSON Web Key Set.
                          type: string
                          minLength: 1
                        static:
                          description: Keys, each an HMAC secret, PEM, JWK or JWKS.
                          minItems: 1
                          type: array
                          items:
                            type: object
                            properties:
                              secretKeyRef:
                                description: The Kubernetes Secret that holds it. Needs --watch-namespace.
                                type: object
                                properties:
                                  name:
                                    type: string
                                    maxLength: 253
                                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                    description: 'A Secret of the watched namespace, labelled tollgate.dev/secret: "true".'
                                  key:
                                    type: string
                                    minLength: 1
                                    description: The key within it.
                                required:
                                  - name
                                  - key
                              encoding:
                                description: 'How the text gives the bytes. With utf8 it is used as it stands, even if it looks like hex. Default: "utf8".'
                                type: string
                                enum:
                                  - utf8
                                  - base64
                                  - base64url
                                  - hex
                              allowShort:
                                description: 'Accept an HMAC secret that is shorter than its hash. Default: false.'
                                type: boolean
                              kid:
                                description: Use the key only for tokens with this kid, or with none.
                                type: string
                                minLength: 1
                            required:
                              - secretKeyRef
                        consumerClaim:
                          description: The claim that names a Consumer, whose signingSecrets verify the token.
                          type: string
                          minLength: 1
                        allowHttp:
                          description: Fetch keys without TLS from a host other than loopback.
                          type: boolean
                        ca:
                          description: PEM certificates to trust for the key server, in place of the system's.
                          type: object
                          properties:
                            secretKeyRef:
                              description: The Kubernetes Secret that holds it. Needs --watch-namespace.
                              type: object
                              properties:
                                name:
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                  description: 'A Secret of the watched namespace, labelled tollgate.dev/secret: "true".'
                                key:
                                  type: string
                                  minLength: 1
                                  description: The key within it.
                              required:
                                - name
                                - key
                          required:
                            - secretKeyRef
                        refreshInterval:
                          description: How often the key set is fetched. Default 5m.
                          pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                          type: string
                        maxStale:
                          description: How long the last good key set serves while fetches fail. Default 24h.
                          pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                          type: string
                      description: Where the keys that verify signatures come from.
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
                      description: 'Accepted iss values. With discovery: the discovered issuer.'
                      minItems: 1
                      type: array
                      items:
                        type: string
                        minLength: 1
                    audiences:
                      description: The aud claim must hold one of these.
                      minItems: 1
                      type: array
                      items:
                        type: string
                        minLength: 1
                    typ:
                      description: The typ that the token's header must carry.
                      type: string
                      minLength: 1
                    requiredClaims:
                      description: Claims that must be present.
                      type: array
                      items:
                        type: string
                        minLength: 1
                    clockSkew:
                      description: 'Tolerance on exp, nbf and iat. Default: "5s".'
                      pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                      type: string
                    maxLifetime:
                      description: A token whose exp is further than this from its iat is a 400.
                      pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                      type: string
                    singleUse:
                      description: 'Admit each jti once, across replicas. Default: false.'
                      type: boolean
                    proofOfPossession:
                      description: 'IfBound: a token with cnf needs its DPoP proof or client certificate. Required: every token needs cnf. Default: "Ignore".'
                      type: string
                      enum:
                        - Ignore
                        - IfBound
                        - Required
                    subject:
                      description: 'CEL. Gives identity.id. Default: the consumer, else claims.sub.'
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    plan:
                      description: CEL. Gives the name of the identity's Plan.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    consumer:
                      description: CEL. Gives the id of the Consumer for whom the token stands, or null.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    scopes:
                      description: 'CEL. Gives identity.scopes. Default: the scope, scp and scopes claims.'
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    validations:
                      description: Further checks of the claims.
                      type: array
                      items:
                        type: object
                        properties:
                          expression:
                            description: CEL. Over claims. False is a 401.
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          message:
                            description: What the client is told.
                            type: string
                            minLength: 1
                        required:
                          - expression
                  required:
                    - algorithms
                    - keys
                  description: Accept JSON Web Tokens.
                apiKey:
                  type: object
                  properties:
                    prefix:
                      description: 'What issued keys start with. Default: "tgk_".'
                      type: string
                      pattern: ^[A-Za-z0-9_-]{1,32}$
                    maxKeysPerConsumer:
                      description: The most keys that one Consumer may have.
                      type: integer
                      minimum: 1
                      maximum: 9007199254740991
                  description: Accept API keys.
                introspection:
                  type: object
                  properties:
                    url:
                      type: string
                      minLength: 1
                      description: The provider's introspection endpoint. It needs TLS, unless the host is loopback.
                    clientId:
                      type: string
                      minLength: 1
                      description: The OAuth client as which Tollgate asks.
                    clientSecret:
                      type: object
                      properties:
                        secretKeyRef:
                          description: The Kubernetes Secret that holds it. Needs --watch-namespace.
                          type: object
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                              description: 'A Secret of the watched namespace, labelled tollgate.dev/secret: "true".'
                            key:
                              type: string
                              minLength: 1
                              description: The key within it.
                          required:
                            - name
                            - key
                      description: That client's secret.
                      required:
                        - secretKeyRef
                    ca:
                      description: PEM certificates to trust for the endpoint, in place of the system's.
                      type: object
                      properties:
                        secretKeyRef:
                          description: The Kubernetes Secret that holds it. Needs --watch-namespace.
                          type: object
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                              description: 'A Secret of the watched namespace, labelled tollgate.dev/secret: "true".'
                            key:
                              type: string
                              minLength: 1
                              description: The key within it.
                          required:
                            - name
                            - key
                      required:
                        - secretKeyRef
                    audiences:
                      description: The answer's aud must hold one of these.
                      minItems: 1
                      type: array
                      items:
                        type: string
                        minLength: 1
                    issuers:
                      description: The answer's iss must be one of these.
                      minItems: 1
                      type: array
                      items:
                        type: string
                        minLength: 1
                    cacheFor:
                      description: 'How long an answer is used, but never past the token''s exp. Default: "30s".'
                      pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                      type: string
                    proofOfPossession:
                      description: 'IfBound: a token with cnf needs its DPoP proof or client certificate. Required: every token needs cnf. Default: "Ignore".'
                      type: string
                      enum:
                        - Ignore
                        - IfBound
                        - Required
                    subject:
                      description: "CEL. Gives identity.id. Default: the consumer, else claims.sub, else a client's own client_id."
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    plan:
                      description: CEL. Gives the name of the identity's Plan.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    consumer:
                      description: CEL. Gives the id of the Consumer for whom the token stands, or null.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    scopes:
                      description: 'CEL. Gives identity.scopes. Default: the scope, scp and scopes claims.'
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    validations:
                      description: Further checks of the claims.
                      type: array
                      items:
                        type: object
                        properties:
                          expression:
                            description: CEL. Over claims. False is a 401.
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          message:
                            description: What the client is told.
                            type: string
                            minLength: 1
                        required:
                          - expression
                  required:
                    - url
                    - clientId
                    - clientSecret
                  description: Accept opaque OAuth access tokens, by asking their provider (RFC 7662).
                clientCertificate:
                  type: object
                  properties:
                    principals:
                      minItems: 1
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: The SPIFFE ids, DNS names or subjects to accept. * is one whole segment, and ** any number.
                    subject:
                      description: 'CEL. Gives identity.id. Default: the consumer, else claims.sub.'
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    plan:
                      description: CEL. Gives the name of the identity's Plan.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    consumer:
                      description: CEL. Gives the id of the Consumer for whom the token stands, or null.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    scopes:
                      description: 'CEL. Gives identity.scopes. Default: the scope, scp and scopes claims.'
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    validations:
                      description: Further checks of the claims.
                      type: array
                      items:
                        type: object
                        properties:
                          expression:
                            description: CEL. Over claims. False is a 401.
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          message:
                            description: What the client is told.
                            type: string
                            minLength: 1
                        required:
                          - expression
                  required:
                    - principals
                  description: Accept the client certificates that Envoy verified.
                serviceAccount:
                  type: object
                  properties:
                    audiences:
                      minItems: 1
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: The token must be for one of these, by the API server's answer.
                    cacheFor:
                      description: 'How long an answer is used, but never past the token''s exp. Default: "30s".'
                      pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                      type: string
                    subject:
                      description: 'CEL. Gives identity.id. Default: the consumer, else claims.sub.'
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    plan:
                      description: CEL. Gives the name of the identity's Plan.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    consumer:
                      description: CEL. Gives the id of the Consumer for whom the token stands, or null.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    scopes:
                      description: 'CEL. Gives identity.scopes. Default: the scope, scp and scopes claims.'
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    validations:
                      description: Further checks of the claims.
                      type: array
                      items:
                        type: object
                        properties:
                          expression:
                            description: CEL. Over claims. False is a 401.
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          message:
                            description: What the client is told.
                            type: string
                            minLength: 1
                        required:
                          - expression
                  required:
                    - audiences
                  description: Accept Kubernetes service account tokens, by TokenReview.
                defaultPlan:
                  type: string
                  maxLength: 253
                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                  description: The Plan of identities that name none, or an unknown one.
                resourceMetadata:
                  type: object
                  properties:
                    resource:
                      type: string
                      maxLength: 2048
                      description: The URL by which clients reach the protected resource.
                    authorizationServers:
                      minItems: 1
                      type: array
                      items:
                        type: string
                        maxLength: 2048
                      description: The issuer URLs of the servers at which clients log in.
                    scopesSupported:
                      description: The scopes that a client asks for if the challenge names none.
                      minItems: 1
                      type: array
                      items:
                        type: string
                        pattern: ^[!#-[\]-~]+$
                  required:
                    - resource
                    - authorizationServers
                  description: Serve the RFC 9728 document that tells clients where to log in, and name it in each challenge.
              description: Turns a credential into an identity.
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
