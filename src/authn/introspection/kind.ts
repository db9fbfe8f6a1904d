import type { FieldContext } from '../../config/field-context.js';
import type { IntrospectionSpec } from '../../config/schema/introspection.js';
import { invalidToken } from '../authenticator.js';
import { audienceWarnings } from '../audience-warning.js';
import type { CredentialKind } from '../credential-kind.js';
import { Credential } from '../credential.js';
import { readCa } from '../keys/compile-keys.js';
import { urlProblem } from '../keys/key-server.js';
import { opaqueFingerprint, type Provider } from '../remote/provider.js';
import { RemoteAuthenticator } from '../remote/remote-authenticator.js';
import { checkAnswer, subjectIn, withoutToken } from './answer-rules.js';
import { IntrospectionEndpoint, type EndpointSettings } from './endpoint.js';

/** This is wider than RFC 6750, since some providers' tokens hold `|`, `!` or `:`. */
const TOKEN_FORM = /^[!#-&(-~]+$/;
const STRAY_CHARACTER = 'holds a space, a quote or a character that is not ASCII';
const MALFORMED = invalidToken(`the token ${STRAY_CHARACTER}`);

function readSettings(spec: IntrospectionSpec, context: FieldContext): EndpointSettings {
  const { url, clientId } = spec;
  const problem = urlProblem(url, false, 'the host is loopback');
  if (problem) context.at('url').report(problem);
  const clientSecret = context.at('clientSecret').secret(spec.clientSecret)?.toString() ?? '';
  return { url, clientId, clientSecret, ca: readCa(spec.ca, context.at('ca')) };
}

function providerAt(endpoint: IntrospectionEndpoint, spec: IntrospectionSpec): Provider {
  return {
    label: 'the introspection endpoint',
    screen: (credential) => (TOKEN_FORM.test(credential.reveal()) ? undefined : MALFORMED),
    ask: async (token) => withoutToken(await endpoint.ask(token), token),
    check: (answer, nowMs) => checkAnswer(answer, spec, nowMs),
    subjectIn,
    standInClaims: () => ({
      active: true,
      token_type: 'Bearer',
      iss: spec.issuers?.[0] ?? null,
      aud: spec.audiences?.[0] ?? null,
    }),
  };
}

export const introspectionKind: CredentialKind<IntrospectionSpec> = {
  compile(spec, input) {
    const settings = readSettings(spec, input.context);
    const provider = providerAt(new IntrospectionEndpoint(settings), spec);
    return { authenticator: new RemoteAuthenticator(spec, input, provider), readSecrets: () => settings };
  },

  traits: (spec) => ({
    findsConsumerBy: spec.consumer ? 'claim' : undefined,
    needs: 'provider',
    warnings: audienceWarnings(spec),
    revocation: {
      // An opaque token does not say when it ends, so its revocation is kept until it is lifted.
      identify: (token) =>
        TOKEN_FORM.test(token)
          ? { fingerprint: opaqueFingerprint(new Credential(token)), expiresAtMs: Infinity }
          : STRAY_CHARACTER,
    },
  }),
};
