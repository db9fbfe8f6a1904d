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
          description: An AdmissionPolicy says who may make which requests, and how many.
          required:
            - spec
          properties:
            spec:
              type: object
              properties:
                match:
                  description: The policy applies to a request that matches any of these entries. The default is every request.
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
                        description: The host must match one of these names, which have no scheme or port. `*.example.com` matches any name below `example.com`, and the `*` of `api-*.example.com` matches within one label. The default is any host.
                      paths:
                        minItems: 1
                        type: array
                        items:
                          type: string
                          maxLength: 2048
                          pattern: ^(\/|(\/(\*\*?|\{[A-Za-z_][A-Za-z0-9_]*\}|(\*|\{[A-Za-z_][A-Za-z0-9_]*\})?([^/*{}?#\\]+(\*|\{[A-Za-z_][A-Za-z0-9_]*\}))*[^/*{}?#\\]+((\*|\{[A-Za-z_][A-Za-z0-9_]*\}))?))*\/(\*\*?|\{[A-Za-z_][A-Za-z0-9_]*\}|(\*|\{[A-Za-z_][A-Za-z0-9_]*\})?([^/*{}?#\\]+(\*|\{[A-Za-z_][A-Za-z0-9_]*\}))*[^/*{}?#\\]+(\{[A-Za-z_][A-Za-z0-9_]*\})?)\/?)$
                        description: The path must match one of these patterns. `*` and `{name}` match one segment, or a part of one as in `*.json`. `**` matches any number of segments, or none. The query and a final slash are ignored. The default is any path.
                      methods:
                        minItems: 1
                        type: array
                        items:
                          type: string
                          pattern: ^[A-Z][A-Z_-]*$
                        description: The method must be one of these, written in capitals. `GET` also matches `HEAD`. The default is any method.
                      encodedSlashes:
                        description: '`Data` declares that the upstream never splits these paths at `%2F`. `Ambiguous` assumes that it might. The default is `Ambiguous`.'
                        type: string
                        enum:
                          - Ambiguous
                          - Data
                    minProperties: 1
                exclude:
                  description: The policy does not apply to a request that matches any of these entries.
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
                        description: The host must match one of these names, which have no scheme or port. `*.example.com` matches any name below `example.com`, and the `*` of `api-*.example.com` matches within one label. The default is any host.
                      paths:
                        minItems: 1
                        type: array
                        items:
                          type: string
                          maxLength: 2048
                          pattern: ^(\/|(\/(\*\*?|\{[A-Za-z_][A-Za-z0-9_]*\}|(\*|\{[A-Za-z_][A-Za-z0-9_]*\})?([^/*{}?#\\]+(\*|\{[A-Za-z_][A-Za-z0-9_]*\}))*[^/*{}?#\\]+((\*|\{[A-Za-z_][A-Za-z0-9_]*\}))?))*\/(\*\*?|\{[A-Za-z_][A-Za-z0-9_]*\}|(\*|\{[A-Za-z_][A-Za-z0-9_]*\})?([^/*{}?#\\]+(\*|\{[A-Za-z_][A-Za-z0-9_]*\}))*[^/*{}?#\\]+(\{[A-Za-z_][A-Za-z0-9_]*\})?)\/?)$
                        description: The path must match one of these patterns. `*` and `{name}` match one segment, or a part of one as in `*.json`. `**` matches any number of segments, or none. The query and a final slash are ignored. The default is any path.
                      methods:
                        minItems: 1
                        type: array
                        items:
                          type: string
                          pattern: ^[A-Z][A-Z_-]*$
                        description: The method must be one of these, written in capitals. `GET` also matches `HEAD`. The default is any method.
                      encodedSlashes:
                        description: '`Data` declares that the upstream never splits these paths at `%2F`. `Ambiguous` assumes that it might. The default is `Ambiguous`.'
                        type: string
                        enum:
                          - Ambiguous
                          - Data
                    minProperties: 1
                matchConditions:
                  description: The policy applies only if all of these conditions hold too.
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        minLength: 1
                        description: This name identifies the condition in `tollgate explain` and in the log.
                      expression:
                        description: The policy applies only if this CEL expression is true. It sees only `request` and `source`.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                    required:
                      - name
                      - expression
                authenticators:
                  description: The caller must be accepted by one of these Authenticators. `anonymous` makes the route public. A policy without this field opens no route.
                  minItems: 1
                  type: array
                  items:
                    type: string
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    description: This is the name of an Authenticator, or `anonymous`.
                multipleCredentials:
                  description: 'With `Refuse`, a request that carries different credentials gets 400. With `First`, Tollgate checks only the first, in the order of `authenticators`. Default: "Refuse".'
                  type: string
                  enum:
                    - Refuse
                    - First
                requiredScopes:
                  description: The caller must have all of these scopes, and those that other matching policies require.
                  maxItems: 64
                  type: array
                  items:
                    type: string
                    maxLength: 256
                    pattern: ^[!#-[\]-~]+$
                variables:
                  description: This policy's expressions can read these named values.
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                        description: Expressions read the value as `variables.<name>`. The name has letters, digits and `_`, and does not start with a digit.
                      expression:
                        description: This CEL expression gives the value. It runs on first use, at most once for a request, and may read the variables before it.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                    required:
                      - name
                      - expression
                validations:
                  description: A request must pass all of these rules.
                  type: array
                  items:
                    type: object
                    properties:
                      expression:
                        description: The request fails the rule if this CEL expression is false.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                      message:
                        description: The client gets this message when the rule fails.
                        type: string
                        minLength: 1
                      messageExpression:
                        description: This CEL expression gives the message. If it cannot be evaluated, the client gets `message`.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                      status:
                        description: 'A request that this rule denies gets this HTTP status. Default: 403.'
                        type: integer
                        minimum: 400
                        maximum: 499
                    required:
                      - expression
                validationActions:
                  description: When a rule fails, `Deny` refuses the request, `Warn` allows it with a `Warning` header, and `Audit` allows it and logs it. `Deny` cannot be combined with `Warn`. The default is `[Deny]`.
                  minItems: 1
                  type: array
                  items:
                    type: string
                    enum:
                      - Deny
                      - Warn
                      - Audit
                failurePolicy:
                  description: 'A rule or an annotation that cannot be evaluated counts as failed with `Fail`, and is skipped with `Ignore`. Default: "Fail".'
                  type: string
                  enum:
                    - Fail
                    - Ignore
                auditAnnotations:
                  description: Tollgate adds these values to the decision log.
                  type: array
                  items:
                    type: object
                    properties:
                      key:
                        type: string
                        minLength: 1
                        maxLength: 63
                        description: The decision log shows the value under `<policy>/<key>`.
                      valueExpression:
                        description: This CEL expression gives the value. Null or empty text leaves the annotation out.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                    required:
                      - key
                      - valueExpression
                quota:
                  description: This section sets the cost, the limits and the rate-limit headers of matching requests. The counters of these limits belong to this policy.
                  type: object
                  properties:
                    cost:
                      description: This CEL expression gives the request's cost. If several matching policies state a cost, the highest counts. The default is `1`.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    limits:
                      description: A request is charged to all of its limits, or to none if one of them refuses it.
                      maxItems: 64
                      type: array
                      items:
                        type: object
                        properties:
                          name:
                            type: string
                            maxLength: 63
                            pattern: ^[a-z][a-z0-9_]*$
                            description: Headers, metrics and `quota.<name>` show this name. It has lower-case letters, digits and `_`, and starts with a letter.
                          limit:
                            type: integer
                            minimum: 0
                            maximum: 1000000000000
                            description: A caller may use this many units in each window. For `Concurrency`, it may have this many requests open at once.
                          limitExpression:
                            description: This CEL expression gives the size of the limit for one caller, from `identity` alone. If it gives null, `limit` applies. A Consumer's override comes before both.
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          window:
                            description: The limit counts over this duration, from `1s` to `1830d`. `FixedWindow` also takes a calendar `day`, `week` (from Monday) or `month`. Every algorithm needs a window, except `Concurrency`, which takes none.
                            pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$|^(day|week|month)$
                            type: string
                          lease:
                            description: For `Concurrency`, a request stops counting as open this long after Envoy last reported on it. The shipped Envoy files need at least `15s`. The default is `60s`. The range is `1s` to `1d`.
                            pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                            type: string
                          algorithm:
                            description: 'This algorithm counts the usage. Default: "SlidingWindow".'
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
                            description: For `TokenBucket`, the bucket holds this many units. The default is the value of `limit`.
                          anchor:
                            description: For `FixedWindow`, windows are counted from the Unix epoch, or from the `since` of the caller's Consumer. The default is `Epoch`.
                            type: string
                            enum:
                              - Epoch
                              - Consumer
                          timeZone:
                            description: A calendar window follows this IANA time zone, such as `Europe/Paris`. The default is `UTC`.
                            type: string
                            minLength: 1
                          key:
                            description: Requests share a counter if this CEL expression gives the same value for them. The default is the caller, or the client's address for `anonymous`.
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          when:
                            description: The limit applies only if this CEL expression is true. The default is `true`.
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          cost:
                            description: This CEL expression gives the units to charge. A cost of 0 only reads the counter. The default is the request's cost.
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          settle:
                            description: This CEL expression gives the true cost once the upstream has answered, and Tollgate corrects the charge to it. It sees only `response` and `cost`.
                            x-kubernetes-preserve-unknown-fields: true
                            minLength: 1
                            maxProperties: 0
                            maxItems: 0
                          history:
                            description: For `FixedWindow`, Tollgate keeps each caller's usage in this many past windows, for billing.
                            type: integer
                            minimum: 1
                            maximum: 400
                          action:
                            description: 'Over the limit, `Deny` refuses the request, `Warn` allows it with a `Warning` header, and `Audit` allows it and logs it. Clients get no headers for an `Audit` limit. Default: "Deny".'
                            type: string
                            enum:
                              - Deny
                              - Warn
                              - Audit
                          onStoreFailure:
                            description: 'While Redis is unavailable, `Local` counts in each replica separately, `Allow` lets requests pass, and `Deny` answers 503. Default: "Local".'
                            type: string
                            enum:
                              - Local
                              - Allow
                              - Deny
                        required:
                          - name
                          - limit
                    headers:
                      description: The client gets rate-limit headers in these styles, and in those of the other matching policies. The default is `[XRateLimit]`.
                      type: array
                      items:
                        type: string
                        enum:
                          - XRateLimit
                          - PerLimit
                          - IETFDraft10
                upstreamHeaders:
                  description: Tollgate changes these headers of the request before the upstream gets it.
                  type: object
                  properties:
                    set:
                      description: Tollgate sets these headers. It removes a client's own copy on every route, except for `authorization`.
                      type: object
                      additionalProperties:
                        description: Each header's value is a CEL expression. A list is joined with commas, and null leaves the header out.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                    setFromSecret:
                      description: Tollgate sets each of these headers to a secret, which it never logs or shows.
                      type: object
                      additionalProperties:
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
                          prefix:
                            description: Tollgate puts this plain text before the secret, as in `'Bearer '`.
                            type: string
                            maxLength: 256
                            pattern: ^([!-~][ -~]*)?$
                        required:
                          - secretKeyRef
                    remove:
                      description: Tollgate removes these headers.
                      type: array
                      items:
                        type: string
                        maxLength: 256
                        pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                respond:
                  description: Tollgate answers an admitted request itself, and the upstream is not called.
                  type: object
                  properties:
                    status:
                      description: 'The response has this HTTP status. Default: 200.'
                      type: integer
                      minimum: 200
                      maximum: 599
                    json:
                      description: This CEL expression gives the body, which is sent as JSON. It cannot be combined with `text`.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    text:
                      description: This CEL expression gives the body, which is sent as plain text.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    headers:
                      description: The response has these headers.
                      type: object
                      additionalProperties:
                        description: Each header's value is a CEL expression. A list is joined with commas, and null leaves the header out.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                denial:
                  description: This section sets the body and headers of every denial of a matching request. If several matching policies set it, the first by name counts.
                  type: object
                  properties:
                    format:
                      description: The body is a problem document, or an error that the SDK of OpenAI or Anthropic can read. The default is `Problem`.
                      type: string
                      enum:
                        - Problem
                        - OpenAI
                        - Anthropic
                    json:
                      description: This CEL expression gives a JSON body of your own, in place of a `format`. It sees only `denial`.
                      x-kubernetes-preserve-unknown-fields: true
                      minLength: 1
                      maxProperties: 0
                      maxItems: 0
                    headers:
                      description: The denial has these headers. Their expressions see only `denial`.
                      type: object
                      additionalProperties:
                        description: Each header's value is a CEL expression. A list is joined with commas, and null leaves the header out.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
              description: An AdmissionPolicy says who may make which requests, and how many.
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
