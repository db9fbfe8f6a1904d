import { createHash } from 'node:crypto';

const PEM = /^-----BEGIN CERTIFICATE-----([A-Za-z0-9+/=\s]+)-----END CERTIFICATE-----\s*$/;

/** The certificate that the client showed to Envoy. The TLS handshake proved that the client holds its key. */
export class PeerCertificate {
  /** The SHA-256 of `der` in base64url, as in the `x5t#S256` of RFC 8705. */
  readonly thumbprint: string;

  private constructor(readonly der: Buffer) {
    this.thumbprint = createHash('sha256').update(der).digest('base64url');
  }

  /** Reads Envoy's form, which is PEM in URL encoding. Returns `undefined` for anything else. */
  static read(encoded: Buffer | string): PeerCertificate | undefined {
    try {
      const base64 = PEM.exec(decodeURIComponent(encoded.toString()))?.[1];
      return base64 === undefined ? undefined : new PeerCertificate(Buffer.from(base64, 'base64'));
    } catch {
      return undefined;
    }
  }
}
