import * as z from 'zod';
import { Denial } from '../../common/denial.js';
import { toJsonObject, type JsonObject } from '../../common/json.js';
import { invalidToken } from '../authenticator.js';
import { parseToken } from '../jwt/parse.js';
import { quote } from '../quote.js';
import { accountNamed, notAServiceAccount } from './account-name.js';

/** What Go and the API server say when the token could not be judged, as opposed to being judged invalid. */
const SERVER_FAULT =
  /deadline exceeded|context canceled|connection re(fused|set)|time(d )?out|dial tcp|etcdserver|internal error|too many requests|unable to handle the request|error on the server/i;
const EXPIRED = /token (has|is) expired/;
const OTHER_AUDIENCE = /token audiences .* invalid for the target audiences/;

const texts = z.array(z.string()).nullish();
const tokenReview = z.object({
  status: z.object({
    authenticated: z.boolean().nullish(),
    error: z.string().nullish(),
    audiences: texts,
    user: z
      .object({
        username: z.string().nullish(),
        uid: z.string().nullish(),
        groups: texts,
        extra: z.record(z.string(), texts).nullish(),
      })
      .nullish(),
  }),
});

/** An authenticator behind the API server may quote the token in its error. */
function withoutToken(message: string, token: string): string {
  const parts = [token, ...token.split('.').filter((part) => part.length >= 8)];
  return parts.reduce((text, part) => text.replaceAll(part, '[redacted]'), message);
}

function refusal(error: string, token: string): Denial {
  const said = withoutToken(error, token);
  const reason = error ? `the API server says ${quote(said)}` : 'the API server does not know the token';
  // Quoted names are left out, so that an account named "timeout" does not pass for an outage.
  if (SERVER_FAULT.test(said.replace(/"[^"]*"/g, ''))) throw new Error(`the token could not be reviewed: ${reason}`);
  if (EXPIRED.test(said)) return new Denial('token_expired', 'the token has expired', reason);
  if (OTHER_AUDIENCE.test(said)) return invalidToken('the token is for another audience', reason);
  return invalidToken('the token is not valid', reason);
}

/** The API server has verified a token's own claims only if it took the caller's name from them. */
function verifiedClaims(token: string, username: string): JsonObject {
  const parsed = parseToken(token);
  return typeof parsed !== 'string' && parsed.claims.get('sub') === username ? parsed.claims : new Map();
}

/**
 * Returns the claims of a reviewed token: its own, overlaid with what the API server states. It throws if the answer
 * gives no verdict.
 */
export function reviewClaims(answer: unknown, token: string): JsonObject | Denial {
  const status = tokenReview.safeParse(answer).data?.status;
  if (status === undefined) throw new Error('the answer is not a TokenReview');
  if (status.authenticated !== true || status.error) return refusal(status.error ?? '', token);

  const { username, uid, groups, extra } = status.user ?? {};
  const account = accountNamed(username);
  if (!username || account === undefined) return notAServiceAccount(username);

  // The token's own `aud` never counts. A server that ignores the audiences in the question states none, or its own.
  const aud = status.audiences ?? [];
  const stated = { sub: username, aud, ...account, uid: uid ?? '', groups: groups ?? [], extra: extra ?? {} };
  return new Map([...verifiedClaims(token, username), ...toJsonObject(stated)]);
}
