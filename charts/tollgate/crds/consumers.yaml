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
          description: A Consumer is a known caller, with its plan and credentials.
          required:
            - spec
          properties:
            spec:
              type: object
              properties:
                id:
                  description: Tokens and `identity.id` name the Consumer by this id. Quote an id that looks like a number. The default is `metadata.name`.
                  type: string
                  minLength: 1
                  maxLength: 256
                plan:
                  type: string
                  maxLength: 253
                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                  description: The Consumer is on the Plan of this name.
                since:
                  type: string
                  format: date-time
                  pattern: ^(?:(?:\d\d[2468][048]|\d\d[13579][26]|\d\d0[48]|[02468][048]00|[13579][26]00)-02-29|\d{4}-(?:(?:0[13578]|1[02])-(?:0[1-9]|[12]\d|3[01])|(?:0[469]|11)-(?:0[1-9]|[12]\d|30)|(?:02)-(?:0[1-9]|1\d|2[0-8])))T(?:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?(?:Z|([+-](?:[01]\d|2[0-3]):[0-5]\d)))$
                  description: 'The Consumer registered at this time. A limit with `anchor: Consumer` needs it, and counts its windows from it.'
                planSince:
                  type: string
                  format: date-time
                  pattern: ^(?:(?:\d\d[2468][048]|\d\d[13579][26]|\d\d0[48]|[02468][048]00|[13579][26]00)-02-29|\d{4}-(?:(?:0[13578]|1[02])-(?:0[1-9]|[12]\d|3[01])|(?:0[469]|11)-(?:0[1-9]|[12]\d|30)|(?:02)-(?:0[1-9]|1\d|2[0-8])))T(?:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?(?:Z|([+-](?:[01]\d|2[0-3]):[0-5]\d)))$
                  description: The Consumer joined its plan at this time. The default is the value of `since`.
                suspended:
                  description: "If true, all of the Consumer's requests get 403. Default: false."
                  type: boolean
                scopes:
                  description: The Consumer has these scopes. Expressions read them as `identity.scopes`.
                  type: array
                  items:
                    type: string
                    minLength: 1
                attributes:
                  description: The values can be any JSON. Expressions read them as `identity.attributes`.
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                overrides:
                  description: These give the Consumer its own sizes for limits that count each Consumer separately. A name may appear only once.
                  maxItems: 64
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        minLength: 1
                        maxLength: 63
                        description: The override resizes the limits of this name.
                      limit:
                        type: integer
                        minimum: 0
                        maximum: 1000000000000
                        description: The Consumer may use this many units in each window. For `Concurrency`, it may have this many requests open at once.
                      burst:
                        type: integer
                        minimum: 1
                        maximum: 1000000000000
                        description: For `TokenBucket`, the bucket holds this many units.
                      expiresAt:
                        type: string
                        format: date-time
                        pattern: ^(?:(?:\d\d[2468][048]|\d\d[13579][26]|\d\d0[48]|[02468][048]00|[13579][26]00)-02-29|\d{4}-(?:(?:0[13578]|1[02])-(?:0[1-9]|[12]\d|3[01])|(?:0[469]|11)-(?:0[1-9]|[12]\d|30)|(?:02)-(?:0[1-9]|1\d|2[0-8])))T(?:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?(?:Z|([+-](?:[01]\d|2[0-3]):[0-5]\d)))$
                        description: The limit returns to its usual size at this time.
                    required:
                      - name
                      - limit
                apiKeys:
                  description: The Consumer has these API keys. Each is given by its hash.
                  type: array
                  items:
                    type: object
                    properties:
                      authenticator:
                        type: string
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        description: The Authenticator of this name accepts the credential. For a signing secret, it must have `consumerClaim`.
                      expiresAt:
                        type: string
                        format: date-time
                        pattern: ^(?:(?:\d\d[2468][048]|\d\d[13579][26]|\d\d0[48]|[02468][048]00|[13579][26]00)-02-29|\d{4}-(?:(?:0[13578]|1[02])-(?:0[1-9]|[12]\d|3[01])|(?:0[469]|11)-(?:0[1-9]|[12]\d|30)|(?:02)-(?:0[1-9]|1\d|2[0-8])))T(?:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?(?:Z|([+-](?:[01]\d|2[0-3]):[0-5]\d)))$
                        description: The credential stops working at this time.
                      sha256:
                        type: string
                        pattern: ^[0-9a-fA-F]{64}$
                        description: This is the SHA-256 of the whole key, in hex.
                      name:
                        description: This name says what the key is for. Expressions read it as `identity.key.name`.
                        type: string
                        minLength: 1
                        maxLength: 128
                      scopes:
                        description: With this key, `identity.scopes` holds only those of the Consumer's scopes that are listed here. The default is all of the Consumer's scopes.
                        type: array
                        items:
                          type: string
                          minLength: 1
                      last4:
                        description: Lists of keys show these last four characters of the key.
                        type: string
                        minLength: 4
                        maxLength: 4
                    required:
                      - authenticator
                      - sha256
                signingSecrets:
                  description: The Consumer signs its own tokens with these HMAC secrets. List several during a rotation.
                  type: array
                  items:
                    type: object
                    properties:
                      authenticator:
                        type: string
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        description: The Authenticator of this name accepts the credential. For a signing secret, it must have `consumerClaim`.
                      expiresAt:
                        type: string
                        format: date-time
                        pattern: ^(?:(?:\d\d[2468][048]|\d\d[13579][26]|\d\d0[48]|[02468][048]00|[13579][26]00)-02-29|\d{4}-(?:(?:0[13578]|1[02])-(?:0[1-9]|[12]\d|3[01])|(?:0[469]|11)-(?:0[1-9]|[12]\d|30)|(?:02)-(?:0[1-9]|1\d|2[0-8])))T(?:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?(?:Z|([+-](?:[01]\d|2[0-3]):[0-5]\d)))$
                        description: The credential stops working at this time.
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
                    required:
                      - authenticator
                      - secretKeyRef
              description: A Consumer is a known caller, with its plan and credentials.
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
