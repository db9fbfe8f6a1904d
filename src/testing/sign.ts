import { CompactSign } from 'jose';
import { stringifyJson, toJsonObject } from '../common/json.js';
import type { TokenToSign } from '../config/schema/test.js';

/** Signs a Test's token. The same input always gives the same token, so one step can revoke what another sends. */
export function signToken({ secret, algorithm, claims, header }: TokenToSign): Promise<string> {
  const present = Object.entries(claims).filter(([, value]) => value !== null);
  return new CompactSign(Buffer.from(stringifyJson(toJsonObject(Object.fromEntries(present)))))
    .setProtectedHeader({ ...header, alg: algorithm })
    .sign(Buffer.from(secret));
}
