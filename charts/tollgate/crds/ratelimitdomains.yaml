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
          description: The limits of one domain of Envoy's rate-limit filter.
          required:
            - spec
          properties:
            spec:
              type: object
              properties:
                domain:
                  description: "The domain of Envoy's rate-limit filter. Default: the resource's name."
                  type: string
                  minLength: 1
                action:
                  description: 'With Warn or Audit, no limit of the domain refuses a call. Default: "Deny".'
                  type: string
                  enum:
                    - Deny
                    - Warn
                    - Audit
                descriptors:
                  description: Each descriptor of a call matches at most one rule.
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
                              description: The entry's key.
                            value:
                              description: "The entry's value, in which * stands for any text. Default: any value."
                              type: string
                              minLength: 1
                            shared:
                              description: 'Count all values that match on one counter, and not each on its own. Default: false.'
                              type: boolean
                          required:
                            - key
                        description: The entries that a descriptor must have, in order.
                      limits:
                        description: Without any, the descriptor is not counted.
                        maxItems: 64
                        type: array
                        items:
                          type: object
                          properties:
                            limit:
                              type: integer
                              minimum: 0
                              maximum: 1000000000000
                              description: Units allowed in each window.
                            burst:
                              type: integer
                              minimum: 1
                              maximum: 1000000000000
                              description: "TokenBucket: the bucket's capacity. Default: limit."
                            timeZone:
                              description: 'For a calendar window: an IANA time zone. Default UTC.'
                              type: string
                              minLength: 1
                            action:
                              description: 'What happens to a call over the limit. Default: "Deny".'
                              type: string
                              enum:
                                - Deny
                                - Warn
                                - Audit
                            onStoreFailure:
                              description: 'Without the store: count in this process, allow, or answer gRPC UNAVAILABLE. Default: "Local".'
                              type: string
                              enum:
                                - Local
                                - Allow
                                - Deny
                            name:
                              type: string
                              maxLength: 63
                              pattern: ^[a-z][a-z0-9_]*$
                              description: Names the limit in metrics and logs. Unique in the domain.
                            window:
                              description: A duration from 1s. For FixedWindow also a calendar day, week or month.
                              pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$|^(day|week|month)$
                              type: string
                            algorithm:
                              description: 'How usage is counted. Default: "SlidingWindow".'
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
                        description: 'Count nothing, and report the largest remainder that Envoy takes. Default: false.'
                        type: boolean
                      name:
                        description: Names the rule for replaces, and in Envoy's X-RateLimit-Limit header.
                        type: string
                        maxLength: 253
                        pattern: ^[ !#-[\]-~]+$
                      replaces:
                        description: The names of rules that do not apply in a call that matches this.
                        type: array
                        items:
                          type: string
                          maxLength: 253
                          pattern: ^[ !#-[\]-~]+$
                      quotaMode:
                        description: 'Refuse a call only if all of its quotaMode descriptors are over. Default: false.'
                        type: boolean
                    required:
                      - entries
                limits:
                  description: Limits that look at all the descriptors of a call.
                  type: array
                  items:
                    type: object
                    properties:
                      limit:
                        type: integer
                        minimum: 0
                        maximum: 1000000000000
                        description: Units allowed in each window.
                      burst:
                        type: integer
                        minimum: 1
                        maximum: 1000000000000
                        description: "TokenBucket: the bucket's capacity. Default: limit."
                      timeZone:
                        description: 'For a calendar window: an IANA time zone. Default UTC.'
                        type: string
                        minLength: 1
                      action:
                        description: 'What happens to a call over the limit. Default: "Deny".'
                        type: string
                        enum:
                          - Deny
                          - Warn
                          - Audit
                      onStoreFailure:
                        description: 'Without the store: count in this process, allow, or answer gRPC UNAVAILABLE. Default: "Local".'
                        type: string
                        enum:
                          - Local
                          - Allow
                          - Deny
                      name:
                        type: string
                        maxLength: 63
                        pattern: ^[a-z][a-z0-9_]*$
                        description: Names the limit in metrics and logs. Unique in the domain.
                      window:
                        description: A duration from 1s. For FixedWindow also a calendar day, week or month.
                        pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$|^(day|week|month)$
                        type: string
                      algorithm:
                        description: 'How usage is counted. Default: "SlidingWindow".'
                        type: string
                        enum:
                          - SlidingWindow
                          - TokenBucket
                          - FixedWindow
                      when:
                        description: 'CEL. Over descriptors: the limit applies only if this is true.'
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                      key:
                        description: 'CEL. Over descriptors: whose counter. Default: one counter for the domain.'
                        x-kubernetes-preserve-unknown-fields: true
                        minLength: 1
                        maxProperties: 0
                        maxItems: 0
                    required:
                      - limit
                      - name
                      - window
              description: The limits of one domain of Envoy's rate-limit filter.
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
