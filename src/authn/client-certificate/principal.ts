import { toJsonObject, type JsonObject } from '../../common/json.js';

/** The part of a certificate that a name stands in. */
export type NameType = 'URI' | 'DNS name' | 'subject';

/** The name by which Envoy knows a peer, or a pattern of such names. */
export interface Principal {
  readonly text: string;
  readonly type: NameType;
  /** A URI's scheme and authority and then its path's segments, a DNS name's labels, or a subject's attributes. */
  readonly segments: readonly string[];
}

const URI_START = /^[a-z][a-z0-9+.-]*:(?:\/\/[^/]*|[^/]*)/i;
const SUBJECT_START = /^[\w.]+=/;
/** By RFC 2253, a backslash escapes a comma within a value. */
const ATTRIBUTE = /(?:\\.?|[^\\,])+/gs;
const SPIFFE_ID = /^spiffe:\/\/([^/]+)(.*)$/;
const WORKLOAD_PATH = /^\/ns\/([^/]+)\/sa\/([^/]+)$/;

/** Envoy does not say where in the certificate it found the name, so the type is told from the spelling. */
export function readPrincipal(text: string): Principal {
  const start = URI_START.exec(text)?.[0];
  if (start !== undefined)
    return { text, type: 'URI', segments: [start, ...text.slice(start.length).split('/').slice(1)] };
  if (SUBJECT_START.test(text)) return { text, type: 'subject', segments: text.match(ATTRIBUTE) ?? [] };
  // Each spelling of a DNS name must share one counter and one revocation. Only ASCII has letter case in DNS.
  const name = text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  return { text: name, type: 'DNS name', segments: name.split('.') };
}

/** Gives `identity.claims`. A claim that the name does not have is left out. */
export function claimsOf({ text }: Principal): JsonObject {
  const [, trustDomain, path] = SPIFFE_ID.exec(text) ?? [];
  const [, namespace, serviceAccount] = WORKLOAD_PATH.exec(path ?? '') ?? [];
  const claims = Object.entries({ sub: text, trustDomain, path, namespace, serviceAccount });
  return toJsonObject(Object.fromEntries(claims.filter(([, value]) => value !== undefined)));
}
