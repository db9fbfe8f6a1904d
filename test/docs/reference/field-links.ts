/**
 * Where to read more about a field, by its section and its path there. A description holds no link, because editors and
 * `kubectl explain` show it as plain text.
 */
export const FIELD_LINKS: Record<string, Record<string, string>> = {
  Authenticator: {
    'credentials[].cookie': '[split tokens](credentials.md#tokens-split-over-cookies)',
    'credentials[].basicAuth': '[Basic authentication](credentials.md#basic-authentication)',
    'credentials[].strip': '[what is removed](credentials.md#keeping-a-credential-from-the-upstream)',
    resourceMetadata: '[identity providers](identity-providers.md#telling-clients-where-to-log-in)',
  },
  JWT: { proofOfPossession: '[bound tokens](bound-tokens.md)' },
  Introspection: { proofOfPossession: '[bound tokens](bound-tokens.md)' },
  AdmissionPolicy: {
    multipleCredentials: '[several credentials](credentials.md#several-credentials-in-one-request)',
    requiredScopes: '[required scopes](denials.md#required-scopes)',
    'quota.headers': '[the styles](quotas.md#headers)',
    'upstreamHeaders.setFromSecret': '[headers from secrets](denials.md#headers-from-secrets)',
    denial: '[denials](denials.md#denials-in-the-clients-own-shape)',
  },
  Match: {
    paths: '[matching](policies.md#matching)',
    encodedSlashes: '[encoded slashes](policies.md#encoded-slashes)',
  },
  Limit: {
    limitExpression: "[one customer's limit](quotas.md#one-customers-limit)",
    lease: '[concurrency](concurrency.md)',
    algorithm: '[algorithms](algorithms.md) and [concurrency](concurrency.md)',
    settle: '[settlement](quotas.md#settlement)',
    history: '[billing](billing.md)',
  },
  'Domain limit': { algorithm: '[algorithms](algorithms.md)' },
  Step: {
    rateLimit: '[rate-limit calls](testing.md#rate-limit-calls)',
    hold: '[open requests](testing.md#open-requests)',
    store: '[a store outage](testing.md#a-store-outage)',
  },
  Response: { usage: '[token usage](llm-usage.md)' },
  Expectation: {
    code: '[answer codes](#answer-codes)',
    result: '[the results](rate-limit-service.md#answers)',
  },
};
