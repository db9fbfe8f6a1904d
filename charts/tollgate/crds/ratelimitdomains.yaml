# Generated from the schemas in src/config/schema. To bring it up to date: npm run crds
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: ratelimitdomains.tollgate.dev
spec:
  group: tollgate.dev
  scope: Namespaced
  names:
    kind: RateLimitDomain
    plural: ratelimitdomains
    singular: ratelimitdomain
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
        - name: Domain
          type: string
          jsonPath: .spec.domain
        - name: Action
          type: string
          jsonPath: .spec.action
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
          description: A RateLimitDomain holds the limits for one domain of Envoy's rate-limit filter.
          required:
            - spec
          properties:
            spec:
              type: object
              properties:
                domain:
                  description: The limits apply to the calls in which Envoy sends this domain. Only one resource may have it. The default is `metadata.name`.
                  type: string
                  minLength: 1
                action:
                  description: 'With `Warn` or `Audit`, no limit of the domain refuses a call. Default: "Deny".'
                  type: string
                  enum:
                    - Deny
                    - Warn
                    - Audit
                descriptors:
                  description: These rules say how descriptors are counted. Each descriptor of a call matches at most one rule.
                  type: array
                  items:
                    type: object
                    properties:
                      entries:
                        minItems: 1
                        maxItems: 128
                        type: array
                        items:
                          type: object
                          properties:
                            key:
                              type: string
                              minLength: 1
                              description: The entry must have this key.
                            value:
                              description: The entry must have this value, in which `*` matches any text. Quote a value that looks like a number. The default is any value.
                              type: string
                              minLength: 1
                            shared:
                              description: 'If true, all the values that match share one counter. Otherwise each value has its own. Default: false.'
                              type: boolean
                          required:
                            - key
                        description: A descriptor matches the rule if it has all of these entries, in this order, and no others.
                      limits:
                        description: A matching descriptor is charged to these limits. Without any, it is not counted.
                        maxItems: 64
                        type: array
                        items:
                          type: object
                          properties:
                            limit:
                              type: integer
                              minimum: 0
                              maximum: 1000000000000
                              description: Each counter allows this many units in each window.
                            burst:
                              type: integer
                              minimum: 1
                              maximum: 1000000000000
                              description: For `TokenBucket`, the bucket holds this many units. The default is the value of `limit`.
                            timeZone:
                              description: A calendar window follows this IANA time zone, such as `Europe/Paris`. The default is `UTC`.
                              type: string
                              minLength: 1
                            action:
                              description: 'Only `Deny` refuses a call that is over the limit. Envoy is told of a `Warn` limit, but not of an `Audit` limit. Default: "Deny".'
                              type: string
                              enum:
                                - Deny
                                - Warn
                                - Audit
                            onStoreFailure:
                              description: 'While Redis is unavailable, `Local` counts in each replica separately, `Allow` lets calls pass, and `Deny` answers gRPC `UNAVAILABLE`. Default: "Local".'
                              type: string
                              enum:
                                - Local
                                - Allow
                                - Deny
                            name:
                              type: string
                              maxLength: 63
                              pattern: ^[a-z][a-z0-9_]*$
                              description: Metrics and logs show this name, which must be unique in the domain. It has lower-case letters, digits and `_`, and starts with a letter. `envoy_override` is reserved for the limits that Envoy sends itself.
                            window:
                              description: The limit counts over this duration, from `1s` to `1830d`. `FixedWindow` also takes a calendar `day`, `week` (from Monday) or `month`.
                              pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$|^(day|week|month)$
                              type: string
                            algorithm:
                              description: 'This algorithm counts the usage. Default: "SlidingWindow".'
                              type: string
                              enum:
                                - SlidingWindow
                                - TokenBucket
                                - FixedWindow
                          required:
                            - limit
                            - name
                            - window
                      unlimited:
                        description: 'If true, Tollgate counts nothing, and tells Envoy that 4294967295 units remain. Use it in place of `limits`. Default: false.'
                        type: boolean
                      name:
                        description: Other rules list this name in `replaces`, and Envoy shows it in the `X-RateLimit-Limit` header.
                        type: string
                        maxLength: 253
                        pattern: ^[ !#-[\]-~]+$
                      replaces:
                        description: The rules with these names do not apply in a call that matches this rule.
                        type: array
                        items:
                          type: string
                          maxLength: 253
                          pattern: ^[ !#-[\]-~]+$
                      quotaMode:
                        description: 'The rules that set this refuse a call only if all of them that the call matches are over their limits. Default: false.'
                        type: boolean
                    required:
                      - entries
                limits:
                  description: These limits look at the whole call. Envoy is told of them in the status of the first descriptor.
                  type: array
                  items:
                    type: object
                    properties:
                      limit:
                        type: integer
                        minimum: 0
                        maximum: 1000000000000
                        description: Each counter allows this many units in each window.
                      burst:
                        type: integer
                        minimum: 1
                        maximum: 1000000000000
                        description: For `TokenBucket`, the bucket holds this many units. The default is the value of `limit`.
                      timeZone:
                        description: A calendar window follows this IANA time zone, such as `Europe/Paris`. The default is `UTC`.
                        type: string
                        minLength: 1
                      action:
                        description: 'Only `Deny` refuses a call that is over the limit. Envoy is told of a `Warn` limit, but not of an `Audit` limit. Default: "Deny".'
                        type: string
                        enum:
                          - Deny
                          - Warn
                          - Audit
                      onStoreFailure:
                        description: 'While Redis is unavailable, `Local` counts in each replica separately, `Allow` lets calls pass, and `Deny` answers gRPC `UNAVAILABLE`. Default: "Local".'
                        type: string
                        enum:
                          - Local
                          - Allow
                          - Deny
                      name:
                        type: string
                        maxLength: 63
                        pattern: ^[a-z][a-z0-9_]*$
                        description: Metrics and logs show this name, which must be unique in the domain. It has lower-case letters, digits and `_`, and starts with a letter. `envoy_override` is reserved for the limits that Envoy sends itself.
                      window:
                        description: The limit counts over this duration, from `1s` to `1830d`. `FixedWindow` also takes a calendar `day`, `week` (from Monday) or `month`.
                        pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$|^(day|week|month)$
                        type: string
                      algorithm:
                        description: 'This algorithm counts the usage. Default: "SlidingWindow".'
                        type: string
                        enum:
                          - SlidingWindow
                          - TokenBucket
                          - FixedWindow
                      when:
                        description: The limit applies only if this CEL expression is true. It sees only `descriptors`. The default is `true`.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                      key:
                        description: Calls share a counter if this CEL expression gives the same value for them. It sees only `descriptors`. The default is one counter for all calls.
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                    required:
                      - limit
                      - name
                      - window
              description: A RateLimitDomain holds the limits for one domain of Envoy's rate-limit filter.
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
