import { X509Certificate } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { PeerCertificate } from '../../http/peer-certificate.js';
import type { NameType } from './principal.js';

const MAX_REMEMBERED = 10_000;

/** Follows Envoy's order of preference. Node escapes a comma within a name, so a name cannot pose as two. */
function parseNameType({ der }: PeerCertificate): NameType | undefined {
  try {
    const names = new X509Certificate(der).subjectAltName?.split(', ') ?? [];
    if (names.some((name) => name.startsWith('URI:'))) return 'URI';
    return names.some((name) => name.startsWith('DNS:')) ? 'DNS name' : 'subject';
  } catch {
    return undefined;
  }
}

/** Finds where in a certificate Envoy took the principal from. It remembers, as parsing costs more than a whole check. */
export class NameTypes {
  private readonly byThumbprint = new LRUCache<string, NameType>({ max: MAX_REMEMBERED });

  /** Returns `undefined` if the certificate cannot be parsed. */
  of(certificate: PeerCertificate): NameType | undefined {
    const known = this.byThumbprint.get(certificate.thumbprint);
    if (known !== undefined) return known;
    const type = parseNameType(certificate);
    if (type !== undefined) this.byThumbprint.set(certificate.thumbprint, type);
    return type;
  }
}
