import type { AddressInfo, Server } from 'node:net';
import { messageOf, UserError } from '../../src/common/errors.js';
import { formatAddress, type ListenAddress } from '../support/flags.js';

const CAUSES = {
  EADDRINUSE: 'the port is in use',
  EADDRNOTAVAIL: 'this machine has no such address',
  EACCES: 'permission denied',
};

/**
 * Runs `bind`, which resolves to the port, and gives the bound address. A failure becomes an error that names the flag.
 */
export async function listenOn(flag: string, address: ListenAddress, bind: () => Promise<number>): Promise<string> {
  try {
    return formatAddress({ host: address.host, port: await bind() });
  } catch (error) {
    const message = messageOf(error);
    const cause = Object.entries(CAUSES).find(([code]) => message.includes(code))?.[1] ?? message;
    throw new UserError(`${flag}: cannot listen on ${formatAddress(address)}: ${cause}`);
  }
}

export function listenHttp(flag: string, address: ListenAddress, server: Server): Promise<string> {
  const bind = (): Promise<number> =>
    new Promise((resolve, reject) => {
      server.on('error', reject).listen(address, () => resolve((server.address() as AddressInfo).port));
    });
  return listenOn(flag, address, bind);
}
