import type { Denial } from '../../common/denial.js';
import type { Json } from '../../common/json.js';
import { invalidToken } from '../authenticator.js';
import { mismatch } from '../quote.js';

const USERNAME = /^system:serviceaccount:([^:]+):([^:]+)$/;

export interface Account {
  readonly namespace: string;
  readonly name: string;
}

export function usernameOf({ namespace, name }: Account): string {
  return `system:serviceaccount:${namespace}:${name}`;
}

/** Returns `undefined` unless the name has the form `system:serviceaccount:NAMESPACE:NAME`. */
export function accountNamed(username: unknown): Account | undefined {
  const [, namespace, name] = (typeof username === 'string' && USERNAME.exec(username)) || [];
  return namespace === undefined || name === undefined ? undefined : { namespace, name };
}

export function notAServiceAccount(username: Json | undefined): Denial {
  const expected = usernameOf({ namespace: 'NAMESPACE', name: 'NAME' });
  return invalidToken("the token is not a service account's", mismatch('sub', [expected], username));
}
