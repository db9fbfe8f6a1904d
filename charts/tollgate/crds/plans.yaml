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
          description: A Plan holds the limits that apply to every request of the callers on that plan.
          required:
            - spec
          properties:
            spec:
              type: object
              properties:
                expires:
                  description: Consumers move to another plan after a time. Each of them needs a `since` or a `planSince`.
                  type: object
                  properties:
                    after:
                      description: The plan lasts this long, counted from the Consumer's `planSince`. The minimum is `1s`.
                      pattern: ^(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?(?:(\d{1,12})ms)?$
                      type: string
                    then:
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      description: The Consumer then moves to the Plan of this name.
                  required:
                    - after
                    - then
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
              description: A Plan holds the limits that apply to every request of the callers on that plan.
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
