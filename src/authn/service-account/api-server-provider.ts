import type { Denial } from '../../common/denial.js';
import type { JsonObject } from '../../common/json.js';
import { invalidToken } from '../authenticator.js';
import type { Credential } from '../credential.js';
import { NOT_A_TOKEN } from '../jwt/parse.js';
import { audienceDenial, checkTimesWithExactEnd, type Validity } from '../jwt/registered-claims.js';
import { opaqueFingerprint, type Provider } from '../remote/provider.js';
import { accountNamed, notAServiceAccount, usernameOf } from './account-name.js';
import { reviewClaims } from './review-claims.js';
import type { TokenReviewer } from './token-reviewer.js';

/** The API server allows this much on `nbf` and `iat`. A new token must pass here too, if our clock is behind. */
const CLOCK_SKEW_MS = 60_000;

function textOr(value: unknown, fallback: string): string {
  return typeof value === 'string' ? value : fallback;
}

/** The Kubernetes API server, as the judge of service account tokens. An offline command has no `reviewer`. */
export class ApiServerProvider implements Provider {
  readonly label = 'the Kubernetes API server';

  constructor(
    private readonly audiences: readonly string[],
    private readonly reviewer: TokenReviewer | undefined,
  ) {}

  /** The API server hands tokens that it does not know to its webhooks, so other credentials must not reach it. */
  screen(credential: Credential): Denial | undefined {
    const token = credential.parse();
    if (typeof token === 'string') return invalidToken(`the token ${NOT_A_TOKEN}`, token);
    const sub = token.claims.get('sub');
    return accountNamed(sub) ? undefined : notAServiceAccount(sub);
  }

  async ask(token: string): Promise<JsonObject | Denial> {
    if (this.reviewer === undefined) throw new Error('only tollgate serve reviews tokens');
    return reviewClaims(await this.reviewer.review(token, this.audiences), token);
  }

  check(claims: JsonObject, nowMs: number): Validity | Denial {
    const wrongAudience = audienceDenial(claims, this.audiences);
    if (wrongAudience) return wrongAudience;
    if (!accountNamed(claims.get('sub'))) return notAServiceAccount(claims.get('sub'));
    // The kubelet renews a token long before its end, so `exp` needs no tolerance.
    return checkTimesWithExactEnd(claims, CLOCK_SKEW_MS, nowMs);
  }

  /** A stand-in names its account by `sub`, or by `namespace` and `name`. The other claims follow from that. */
  standInClaims(nowMs: number, given: Readonly<Record<string, unknown>>): Record<string, unknown> {
    const account = accountNamed(given.sub) ?? {
      namespace: textOr(given.namespace, 'default'),
      name: textOr(given.name, 'stand-in'),
    };
    const groups = ['system:serviceaccounts', `system:serviceaccounts:${account.namespace}`, 'system:authenticated'];
    const iat = Math.floor(nowMs / 1000);
    const aud = this.audiences.slice(0, 1);
    return { sub: usernameOf(account), ...account, aud, uid: 'stand-in', groups, extra: {}, iat, exp: iat + 3600 };
  }

  /** One signature has several valid encodings, so a hash of the whole text would let a revoked token back in. */
  fingerprint(credential: Credential): string {
    return credential.asToken()?.fingerprint() ?? opaqueFingerprint(credential);
  }
}
