import type { Converter } from './peer.js';

/** The values of `--from`. A converter is loaded only when it is asked for. */
export const PEERS = {
  ratelimit: async () => (await import('./ratelimit/convert.js')).convertRatelimit,
  limitador: async () => (await import('./limitador/convert.js')).convertLimitador,
} satisfies Record<string, () => Promise<Converter>>;

export type PeerName = keyof typeof PEERS;
