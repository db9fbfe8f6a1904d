import { Denial } from '../../common/denial.js';
import { andThen, type MaybePromise } from '../../common/maybe-promise.js';
import type { CredentialLocation } from '../../config/schema/authenticator.js';
import { keyAlias, type ApiKeyHash, type Consumer } from '../../consumers/consumer.js';
import { AFFINITY, invalidToken, staleDenial, consumerDenial } from '../authenticator.js';
import type { AuthContext, Authenticator, Outcome, StandIn } from '../authenticator.js';
import type { Credential } from '../credential.js';
import { consumerIdentity, type Identity } from '../identity.js';

const UNKNOWN_KEY = invalidToken('the API key is not valid');
const TOKEN_AS_KEY = invalidToken(UNKNOWN_KEY.detail, 'it has the shape of a JWT, but was checked as an API key');
const EXPIRED_KEY = new Denial('token_expired', 'the API key has expired');

/** During a rotation two keys have one name, which then means the key that lasts longer. */
function findKey(keys: readonly ApiKeyHash[], nameOrId: string): ApiKeyHash | undefined {
  const named = keys.filter(({ name }) => name === nameOrId);
  const latestMs = Math.max(...named.map(({ expiresAtMs }) => expiresAtMs));
  return keys.find(({ id }) => id === nameOrId) ?? named.findLast(({ expiresAtMs }) => expiresAtMs === latestMs);
}

export class ApiKeyAuthenticator implements Authenticator {
  constructor(
    readonly name: string,
    readonly locations: readonly CredentialLocation[],
    private readonly prefix: string,
    private readonly defaultPlan: string | undefined,
  ) {}

  affinity(credential: Credential): number {
    // If two prefixes match, such as `tgk_` and `tgk_live_`, the longer one wins.
    if (credential.startsWith(this.prefix)) return AFFINITY.named + this.prefix.length;
    // Keys that were issued elsewhere need no prefix, and some have the two dots of a JWT.
    return credential.hasTokenShape() ? AFFINITY.unlikely : AFFINITY.sameShape;
  }

  owns({ sha256 }: Credential, context: AuthContext): MaybePromise<boolean | Denial> {
    return andThen(context.consumers.byKey(keyAlias({ authenticator: this.name, sha256 })), (consumer) =>
      consumer instanceof Denial ? consumer : consumer !== undefined,
    );
  }

  authenticate(credential: Credential, context: AuthContext, nowMs: number): Outcome {
    const { sha256 } = credential;
    return andThen(context.consumers.byKey(keyAlias({ authenticator: this.name, sha256 })), (consumer) => {
      if (consumer instanceof Denial) return consumer;
      const key = consumer?.apiKeys.find((own) => own.sha256 === sha256 && own.authenticator === this.name);
      if (consumer === undefined || key === undefined) return credential.hasTokenShape() ? TOKEN_AS_KEY : UNKNOWN_KEY;
      return this.admit(consumer, key, context, nowMs);
    });
  }

  standIn({ consumer: id = '', key: wanted }: StandIn, context: AuthContext, nowMs: number): Outcome {
    return andThen(context.consumers.byId(id), (consumer) => {
      if (consumer === undefined) return invalidToken(UNKNOWN_KEY.detail, `no Consumer has the id "${id}"`);
      if (consumer instanceof Denial) return consumer;
      const keys = consumer.apiKeys.filter(({ authenticator }) => authenticator === this.name);
      if (wanted === undefined) {
        const valid = keys.filter(({ expiresAtMs }) => nowMs < expiresAtMs);
        return this.admit(consumer, valid.length === 1 ? valid[0] : undefined, context, nowMs);
      }
      const key = findKey(keys, wanted);
      if (key === undefined)
        return invalidToken(UNKNOWN_KEY.detail, `"${id}" has no key of ${this.name} with that name or id`);
      return this.admit(consumer, key, context, nowMs);
    });
  }

  private admit(
    consumer: Consumer,
    key: ApiKeyHash | undefined,
    context: AuthContext,
    nowMs: number,
  ): Identity | Denial {
    if (key !== undefined && nowMs >= key.expiresAtMs) return EXPIRED_KEY;
    if (!context.isFresh(nowMs) && !context.consumers.isDeclared(consumer)) return staleDenial(context);
    return consumerDenial(consumer) ?? consumerIdentity(consumer, this.name, this.defaultPlan, key);
  }
}
