# Generated from the schemas in src/config/schema. To bring it up to date: npm run crds
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: plans.tollgate.dev
spec:
  group: tollgate.dev
  scope: Namespaced
  names:
    kind: Plan
    plural: plans
    singular: plan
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
        - name: Expires
          type: string
          jsonPath: .spec.expires.after
        - name: Then
          type: string
          jsonPath: .spec.expires.then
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
          description: Limits that apply to every request of an identity on this plan.
          required:
            - spec
          properties:
            spec:
              type: object
              properties:
                expires:
                  description: Move Consumers to another plan after a time.
                  type: object
                  properties:
                    after:
                      description: How long the plan lasts, from the Consumer's planSince.
                      pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                      type: string
                    then:
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      description: The Plan that follows.
                  required:
                    - after
                    - then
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
              description: Limits that apply to every request of an identity on this plan.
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
