import { createHmac, timingSafeEqual } from 'node:crypto';

function signatureOf(signed: string, key: string): string {
  return createHmac('sha256', key).update(signed).digest('base64url');
}

/** Returns `<version>.<base64url of JSON>.<HMAC-SHA256 of the first two parts>`. */
export function signPayload(version: string, payload: unknown, key: string): string {
  const signed = `${version}.${Buffer.from(JSON.stringify(payload)).toString('base64url')}`;
  return `${signed}.${signatureOf(signed, key)}`;
}

/** Returns `undefined` if the text was altered, or is of another version. */
export function verifiedPayload(version: string, text: string, key: string): unknown {
  const [givenVersion, payload, signature = '', ...rest] = text.split('.', 4);
  if (givenVersion !== version || payload === undefined || rest.length > 0) return undefined;
  const [given, expected] = [Buffer.from(signature), Buffer.from(signatureOf(`${version}.${payload}`, key))];
  if (given.length !== expected.length || !timingSafeEqual(given, expected)) return undefined;
  return JSON.parse(Buffer.from(payload, 'base64url').toString());
}
