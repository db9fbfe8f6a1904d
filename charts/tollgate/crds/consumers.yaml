# Generated from the schemas in src/config/schema. To bring it up to date: npm run crds
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: consumers.tollgate.dev
spec:
  group: tollgate.dev
  scope: Namespaced
  names:
    kind: Consumer
    plural: consumers
    singular: consumer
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
        - name: Plan
          type: string
          jsonPath: .spec.plan
        - name: Suspended
          type: boolean
          jsonPath: .spec.suspended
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
          description: A known caller, with its plan and credentials.
          required:
            - spec
          properties:
            spec:
              type: object
              properties:
                id:
                  description: 'What identity.id and tokens call it. Default: metadata.name.'
                  type: string
                  minLength: 1
                  maxLength: 256
                plan:
                  type: string
                  maxLength: 253
                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                  description: Its Plan.
                since:
                  type: string
                  format: date-time
                  pattern: ^(?:(?:\d\d[2468][048]|\d\d[13579][26]|\d\d0[48]|[02468][048]00|[13579][26]00)-02-29|\d{4}-(?:(?:0[13578]|1[02])-(?:0[1-9]|[12]\d|3[01])|(?:0[469]|11)-(?:0[1-9]|[12]\d|30)|(?:02)-(?:0[1-9]|1\d|2[0-8])))T(?:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?(?:Z|([+-](?:[01]\d|2[0-3]):[0-5]\d)))$
                  description: 'When it registered. Windows with anchor: Consumer count from here.'
                planSince:
                  type: string
                  format: date-time
                  pattern: ^(?:(?:\d\d[2468][048]|\d\d[13579][26]|\d\d0[48]|[02468][048]00|[13579][26]00)-02-29|\d{4}-(?:(?:0[13578]|1[02])-(?:0[1-9]|[12]\d|3[01])|(?:0[469]|11)-(?:0[1-9]|[12]\d|30)|(?:02)-(?:0[1-9]|1\d|2[0-8])))T(?:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?(?:Z|([+-](?:[01]\d|2[0-3]):[0-5]\d)))$
                  description: 'When it joined its plan. Default: since.'
                suspended:
                  description: 'Refuse all its requests with 403. Default: false.'
                  type: boolean
                scopes:
                  description: Becomes identity.scopes.
                  type: array
                  items:
                    type: string
                    minLength: 1
                attributes:
                  description: Any JSON. Becomes identity.attributes.
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                overrides:
                  description: Its own sizes for limits that count by consumer.
                  maxItems: 64
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        minLength: 1
                        maxLength: 63
                        description: The name of the limits to resize.
                      limit:
                        type: integer
                        minimum: 0
                        maximum: 1000000000000
                        description: Units allowed in each window.
                      burst:
                        type: integer
                        minimum: 1
                        maximum: 1000000000000
                        description: "TokenBucket: the bucket's capacity."
                      expiresAt:
                        type: string
                        format: date-time
                        pattern: ^(?:(?:\d\d[2468][048]|\d\d[13579][26]|\d\d0[48]|[02468][048]00|[13579][26]00)-02-29|\d{4}-(?:(?:0[13578]|1[02])-(?:0[1-9]|[12]\d|3[01])|(?:0[469]|11)-(?:0[1-9]|[12]\d|30)|(?:02)-(?:0[1-9]|1\d|2[0-8])))T(?:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?(?:Z|([+-](?:[01]\d|2[0-3]):[0-5]\d)))$
                        description: When the limit returns to its usual size.
                    required:
                      - name
                      - limit
                apiKeys:
                  description: Its API keys, by hash.
                  type: array
                  items:
                    type: object
                    properties:
                      authenticator:
                        type: string
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        description: The Authenticator that accepts it.
                      expiresAt:
                        type: string
                        format: date-time
                        pattern: ^(?:(?:\d\d[2468][048]|\d\d[13579][26]|\d\d0[48]|[02468][048]00|[13579][26]00)-02-29|\d{4}-(?:(?:0[13578]|1[02])-(?:0[1-9]|[12]\d|3[01])|(?:0[469]|11)-(?:0[1-9]|[12]\d|30)|(?:02)-(?:0[1-9]|1\d|2[0-8])))T(?:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?(?:Z|([+-](?:[01]\d|2[0-3]):[0-5]\d)))$
                        description: When it stops working.
                      sha256:
                        type: string
                        pattern: ^[0-9a-fA-F]{64}$
                        description: The SHA-256 of the whole key, in hex.
                      name:
                        description: What it is for. Becomes identity.key.name.
                        type: string
                        minLength: 1
                        maxLength: 128
                      scopes:
                        description: "Narrows identity.scopes to those of the Consumer's that are listed here. Default: all of them."
                        type: array
                        items:
                          type: string
                          minLength: 1
                      last4:
                        description: The key's last four characters, by which a list shows it.
                        type: string
                        minLength: 4
                        maxLength: 4
                    required:
                      - authenticator
                      - sha256
                signingSecrets:
                  description: The HMAC secrets with which it signs tokens.
                  type: array
                  items:
                    type: object
                    properties:
                      authenticator:
                        type: string
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        description: The Authenticator that accepts it.
                      expiresAt:
                        type: string
                        format: date-time
                        pattern: ^(?:(?:\d\d[2468][048]|\d\d[13579][26]|\d\d0[48]|[02468][048]00|[13579][26]00)-02-29|\d{4}-(?:(?:0[13578]|1[02])-(?:0[1-9]|[12]\d|3[01])|(?:0[469]|11)-(?:0[1-9]|[12]\d|30)|(?:02)-(?:0[1-9]|1\d|2[0-8])))T(?:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?(?:Z|([+-](?:[01]\d|2[0-3]):[0-5]\d)))$
                        description: When it stops working.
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
                    required:
                      - authenticator
                      - secretKeyRef
              description: A known caller, with its plan and credentials.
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
