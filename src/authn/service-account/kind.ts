import type { ServiceAccountSpec } from '../../config/schema/service-account.js';
import type { CredentialKind, TokenRevocation } from '../credential-kind.js';
import { identifyToken } from '../jwt/kind.js';
import { parseToken } from '../jwt/parse.js';
import { RemoteAuthenticator } from '../remote/remote-authenticator.js';
import { accountNamed } from './account-name.js';
import { ApiServerProvider } from './api-server-provider.js';

/** Most clusters give their API server this audience. */
const API_SERVER_AUDIENCE = /^https:\/\/kubernetes\.default\.svc(\.|$)/;
const ACCEPTS_API_TOKENS =
  "accepts the API server's own audience, so whoever receives a caller's token can act as it in the cluster; " +
  'have callers mount a token for an audience of your own';

/** A revocation of another issuer's token would seem to succeed, but would revoke nothing. */
function identifyAccountToken(text: string): ReturnType<TokenRevocation['identify']> {
  const token = parseToken(text);
  const isForeign = typeof token !== 'string' && !accountNamed(token.claims.get('sub'));
  return isForeign ? "is not a service account's token" : identifyToken(text, {});
}

export const serviceAccountKind: CredentialKind<ServiceAccountSpec> = {
  compile(spec, input) {
    const reviewer = input.keySets.services.openTokenReviewer?.();
    if (typeof reviewer === 'string') input.context.report(reviewer);
    const provider = new ApiServerProvider(spec.audiences, typeof reviewer === 'string' ? undefined : reviewer);
    return { authenticator: new RemoteAuthenticator(spec, input, provider) };
  },

  traits: ({ audiences, consumer }) => ({
    findsConsumerBy: consumer ? 'claim' : undefined,
    needs: 'provider',
    warnings: audiences.some((audience) => API_SERVER_AUDIENCE.test(audience)) ? [ACCEPTS_API_TOKENS] : [],
    revocation: { identify: identifyAccountToken },
  }),
};
