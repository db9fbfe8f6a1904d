import { isIP } from 'node:net';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import { credentials, status as GrpcStatus } from '@grpc/grpc-js';
import type { ChannelCredentials, ChannelOptions, ServiceError } from '@grpc/grpc-js';
import { formatDuration } from '../common/duration.js';
import { messageOf } from '../common/errors.js';

interface ClientTls extends Partial<Record<'ca' | 'cert' | 'key', Buffer>> {
  readonly serverName?: string;
}

export interface CheckTarget {
  readonly address: string;
  readonly timeoutMs: number;
  readonly tls?: ClientTls;
}

export function causeOf({ code, details }: ServiceError, { timeoutMs, tls }: CheckTarget): string {
  if (code === GrpcStatus.DEADLINE_EXCEEDED) return `none came within ${formatDuration(timeoutMs)}`;
  if (details.includes('ECONNREFUSED')) return 'nothing listens there; is tollgate serve running?';
  const cause = details
    .replace(/^No connection established\. Last error: (Error: )?|\.? Resolution note:.*$/gs, '')
    .trim();
  if (code !== GrpcStatus.UNAVAILABLE || details.includes('resolution failed')) return cause;
  return `${cause} (is this the gRPC port, and does it take ${tls ? 'these certificates' : 'calls without TLS'}?)`;
}

function secured(address: string, { ca, cert, key, serverName }: ClientTls): [ChannelCredentials, ChannelOptions] {
  const name = serverName ?? address.replace(/^\[|\]?:\d+$/g, '');
  const verify = { checkServerIdentity: (_: string, peer: PeerCertificate) => checkServerIdentity(name, peer) };
  try {
    // grpc-js always sends a server name, which TLS forbids to be an IP address. `verify` still checks the real name.
    const options = { 'grpc.ssl_target_name_override': isIP(name) ? 'tollgate' : name };
    return [credentials.createSsl(ca, key, cert, verify), options];
  } catch (error) {
    throw new Error(`the certificates or the key cannot be used: ${messageOf(error)}`, { cause: error });
  }
}

/** Gives the arguments of a gRPC client's constructor. */
export function channelOf({ address, tls }: CheckTarget): [string, ChannelCredentials, ChannelOptions] {
  const [security, options] = tls ? secured(address, tls) : [credentials.createInsecure(), {}];
  // A retry could charge twice, and a proxy from the environment would see the credential.
  return [address, security, { ...options, 'grpc.enable_retries': 0, 'grpc.enable_http_proxy': 0 }];
}
