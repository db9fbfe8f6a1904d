# Generated from the schemas in src/config/schema. To bring it up to date: npm run crds
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: admissionpolicies.tollgate.dev
spec:
  group: tollgate.dev
  scope: Namespaced
  names:
    kind: AdmissionPolicy
    plural: admissionpolicies
    singular: admissionpolicy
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
        - name: Authenticators
          type: string
          jsonPath: .spec.authenticators
        - name: Match
          type: string
          jsonPath: .spec.match
          priority: 1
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
          description: Says who may make which requests, and how many.
          required:
            - spec
          properties:
            spec:
              type: object
              properties:
                match:
                  description: 'The policy applies if any entry matches. Default: always.'
                  minItems: 1
                  type: array
                  items:
                    type: object
                    properties:
                      hosts:
                        minItems: 1
                        type: array
                        items:
                          type: string
                          maxLength: 255
                          pattern: ^(\*|([A-Za-z0-9_*-]+\.)*[A-Za-z0-9_-]+\.?|\[[0-9A-Fa-f:.]+\])$
                        description: Host names. *.example.com is any name below example.com; the * of api-*.example.com stays in its label.
                      paths:
                        minItems: 1
                        type: array
                        items:
                          type: string
                          maxLength: 2048
                          pattern: ^(\/|(\/(\*\*?|\{[A-Za-z_][A-Za-z0-9_]*\}|(\*|\{[A-Za-z_][A-Za-z0-9_]*\})?([^/*{}?#\\]+(\*|\{[A-Za-z_][A-Za-z0-9_]*\}))*[^/*{}?#\\]+((\*|\{[A-Za-z_][A-Za-z0-9_]*\}))?))*\/(\*\*?|\{[A-Za-z_][A-Za-z0-9_]*\}|(\*|\{[A-Za-z_][A-Za-z0-9_]*\})?([^/*{}?#\\]+(\*|\{[A-Za-z_][A-Za-z0-9_]*\}))*[^/*{}?#\\]+(\{[A-Za-z_][A-Za-z0-9_]*\})?)\/?)$
                        description: Paths. * and {name} are one segment, or a part of one as in *.json. ** is any number of segments.
                      methods:
                        minItems: 1
                        type: array
                        items:
                          type: string
                          pattern: ^[A-Z][A-Z_-]*$
                        description: Methods. GET also matches HEAD.
                      encodedSlashes:
                        description: 'Data declares that the upstream never splits these paths at %2F. Default Ambiguous: it might.'
                        type: string
                        enum:
                          - Ambiguous
                          - Data
                    minProperties: 1
                exclude:
                  description: The policy does not apply if any entry matches.
                  type: array
                  items:
                    type: object
                    properties:
                      hosts:
                        minItems: 1
                        type: array
                        items:
                          type: string
                          maxLength: 255
                          pattern: ^(\*|([A-Za-z0-9_*-]+\.)*[A-Za-z0-9_-]+\.?|\[[0-9A-Fa-f:.]+\])$
                        description: Host names. *.example.com is any name below example.com; the * of api-*.example.com stays in its label.
                      paths:
                        minItems: 1
                        type: array
                        items:
                          type: string
                          maxLength: 2048
                          pattern: ^(\/|(\/(\*\*?|\{[A-Za-z_][A-Za-z0-9_]*\}|(\*|\{[A-Za-z_][A-Za-z0-9_]*\})?([^/*{}?#\\]+(\*|\{[A-Za-z_][A-Za-z0-9_]*\}))*[^/*{}?#\\]+((\*|\{[A-Za-z_][A-Za-z0-9_]*\}))?))*\/(\*\*?|\{[A-Za-z_][A-Za-z0-9_]*\}|(\*|\{[A-Za-z_][A-Za-z0-9_]*\})?([^/*{}?#\\]+(\*|\{[A-Za-z_][A-Za-z0-9_]*\}))*[^/*{}?#\\]+(\{[A-Za-z_][A-Za-z0-9_]*\})?)\/?)$
                        description: Paths. * and {name} are one segment, or a part of one as in *.json. ** is any number of segments.
                      methods:
                        minItems: 1
                        type: array
                        items:
                          type: string
                          pattern: ^[A-Z][A-Z_-]*$
                        description: Methods. GET also matches HEAD.
                      encodedSlashes:
                        description: 'Data declares that the upstream never splits these paths at %2F. Default Ambiguous: it might.'
                        type: string
                        enum:
                          - Ambiguous
                          - Data
                    minProperties: 1
                matchConditions:
                  description: Further conditions, all of which must hold.
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        minLength: 1
                        description: Names the condition in messages.
                      expression:
                        description: CEL. Over request and source. The policy applies only if this is true.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                    required:
                      - name
                      - expression
                authenticators:
                  description: Any one of these may vouch for the caller. A policy without them opens no route.
                  minItems: 1
                  type: array
                  items:
                    type: string
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    description: An Authenticator, or anonymous.
                multipleCredentials:
                  description: 'Whether different credentials in one request are a 400, or the first by authenticators is checked. Default: "Refuse".'
                  type: string
                  enum:
                    - Refuse
                    - First
                requiredScopes:
                  description: Scopes that the caller must all have, besides those that other matching policies require.
                  maxItems: 64
                  type: array
                  items:
                    type: string
                    maxLength: 256
                    pattern: ^[!#-[\]-~]+$
                variables:
                  description: Named values for this policy's expressions.
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                        description: Read as variables.<name>.
                      expression:
                        description: CEL. Evaluated at most once for each request. It may use the variables before it.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                    required:
                      - name
                      - expression
                validations:
                  description: Rules that a request must pass.
                  type: array
                  items:
                    type: object
                    properties:
                      expression:
                        description: CEL. False fails the request.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                      message:
                        description: What the client is told.
                        type: string
                        minLength: 1
                      messageExpression:
                        description: CEL. Gives the message. If it fails, message is used.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                      status:
                        description: 'The HTTP status of the denial. Default: 403.'
                        type: integer
                        minimum: 400
                        maximum: 499
                    required:
                      - expression
                validationActions:
                  description: What a failed rule does.
                  minItems: 1
                  type: array
                  items:
                    type: string
                    enum:
                      - Deny
                      - Warn
                      - Audit
                failurePolicy:
                  description: 'Whether a validation or annotation that cannot be evaluated fails or is skipped. Default: "Fail".'
                  type: string
                  enum:
                    - Fail
                    - Ignore
                auditAnnotations:
                  description: Values to add to the decision log.
                  type: array
                  items:
                    type: object
                    properties:
                      key:
                        type: string
                        minLength: 1
                        maxLength: 63
                        description: Logged as <policy>/<key>.
                      valueExpression:
                        description: CEL. The value. Null or empty text leaves the annotation out.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                    required:
                      - key
                      - valueExpression
                quota:
                  description: Cost, limits and rate-limit headers.
                  type: object
                  properties:
                    cost:
                      description: "CEL. The request's cost: the highest that a matching policy states, else 1."
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    limits:
                      description: 'Limits that are charged together: all or none.'
                      maxItems: 64
                      type: array
                      items:
                        type: object
                        properties:
                          name:
                            type: string
                            maxLength: 63
                            pattern: ^[a-z][a-z0-9_]*$
                            description: Names the limit in headers, metrics and quota.<name>.
                          limit:
                            type: integer
                            minimum: 0
                            maximum: 1000000000000
                            description: Units allowed in each window. For Concurrency, requests open at once.
                          limitExpression:
                            description: 'CEL. Over identity: the size for this caller. Null gives limit; an override comes first.'
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          window:
                            description: A duration from 1s. For FixedWindow also a calendar day, week or month. Concurrency has none.
                            pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$|^(day|week|month)$
                            type: string
                          lease:
                            description: 'Concurrency: a seat comes back this long after Envoy last reported on its request. Default 60s. The shipped Envoy files need at least 15s.'
                            pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                            type: string
                          algorithm:
                            description: 'How usage is counted. Default: "SlidingWindow".'
                            type: string
                            enum:
                              - SlidingWindow
                              - TokenBucket
                              - FixedWindow
                              - Concurrency
                          burst:
                            type: integer
                            minimum: 1
                            maximum: 1000000000000
                            description: "TokenBucket: the bucket's capacity. Default: limit."
                          anchor:
                            description: "FixedWindow: count windows from the epoch (the default), or from the Consumer's since."
                            type: string
                            enum:
                              - Epoch
                              - Consumer
                          timeZone:
                            description: 'For a calendar window: an IANA time zone. Default UTC.'
                            type: string
                            minLength: 1
                          key:
                            description: 'CEL. Whose counter. Default: the identity, or the client address for anonymous.'
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          when:
                            description: CEL. The limit applies only if this is true.
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          cost:
                            description: "CEL. Units to charge. Default: the request's cost."
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          settle:
                            description: 'CEL. Over response and cost: the true cost, once the upstream has answered.'
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          history:
                            description: 'FixedWindow: how many closed periods to keep for each caller, for reports.'
                            type: integer
                            minimum: 1
                            maximum: 400
                          action:
                            description: 'What happens to a request over the limit. Default: "Deny".'
                            type: string
                            enum:
                              - Deny
                              - Warn
                              - Audit
                          onStoreFailure:
                            description: 'Without the store: count in this process, allow, or answer 503. Default: "Local".'
                            type: string
                            enum:
                              - Local
                              - Allow
                              - Deny
                        required:
                          - name
                          - limit
                    headers:
                      description: Styles of rate-limit headers. Default [XRateLimit].
                      type: array
                      items:
                        type: string
                        enum:
                          - XRateLimit
                          - PerLimit
                          - IETFDraft10
                upstreamHeaders:
                  description: Changes to the request that the upstream gets.
                  type: object
                  properties:
                    set:
                      description: Headers to set. A client's own copy never gets through.
                      type: object
                      additionalProperties:
                        description: CEL. The header's value. A list is joined with commas; null leaves it out.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                    setFromSecret:
                      description: Headers to set to a secret, which is never shown.
                      type: object
                      additionalProperties:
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
                          prefix:
                            description: Plain text to put before the secret, such as 'Bearer '.
                            type: string
                            maxLength: 256
                            pattern: ^([!-~][ -~]*)?$
                        required:
                          - secretKeyRef
                    remove:
                      description: Headers to remove.
                      type: array
                      items:
                        type: string
                        maxLength: 256
                        pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                respond:
                  description: Answer here, without calling the upstream.
                  type: object
                  properties:
                    status:
                      description: 'The HTTP status. Default: 200.'
                      type: integer
                      minimum: 200
                      maximum: 599
                    json:
                      description: CEL. The body, sent as JSON.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    text:
                      description: CEL. The body, sent as plain text.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    headers:
                      description: Response headers.
                      type: object
                      additionalProperties:
                        description: CEL. The header's value. A list is joined with commas; null leaves it out.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                denial:
                  description: How every denial of a matching request is worded.
                  type: object
                  properties:
                    format:
                      description: 'Whose errors the body looks like. Default: Problem.'
                      type: string
                      enum:
                        - Problem
                        - OpenAI
                        - Anthropic
                    json:
                      description: CEL. Over denial. The body, in place of a format.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    headers:
                      description: Response headers, over denial.
                      type: object
                      additionalProperties:
                        description: CEL. The header's value. A list is joined with commas; null leaves it out.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
              description: Says who may make which requests, and how many.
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
