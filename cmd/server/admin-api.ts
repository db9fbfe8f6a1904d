import type { Chain } from '../../src/admission/chain.js';
import { UserError } from '../../src/common/errors.js';
import { adminToken } from '../support/admin-client.js';
import { secretFiles } from '../support/environment.js';
import type { ListenAddress } from '../support/flags.js';
import { VERSION } from '../../src/common/version.js';
import { followFiles } from './follow-files.js';
import { listenHttp } from './listen.js';

/** A slow export must not hold up the end of the process. */
const CLOSE_GRACE_MS = 2000;
const SHORT_TOKEN_LENGTH = 16;

export interface OpenAdminApi {
  readonly address: string;
  close(): Promise<void>;
}

/** Starts the admin API. Without an admin token it gives `undefined`, and does not even load the API's framework. */
export async function openAdminApi(address: ListenAddress, chain: () => Chain): Promise<OpenAdminApi | undefined> {
  if (adminToken() === undefined) return undefined;
  const { store, log } = chain().replica;
  const read = (): string => {
    const text = adminToken() ?? '';
    // A request with no token would match an empty one.
    if (text === '') throw new UserError('TOLLGATE_ADMIN_TOKEN is empty');
    if (text.length < SHORT_TOKEN_LENGTH)
      log.warn({}, 'TOLLGATE_ADMIN_TOKEN is short enough to guess; make one with `openssl rand -hex 32`');
    return text;
  };
  const files = secretFiles('TOLLGATE_ADMIN_TOKEN');
  let token: string = followFiles({ what: 'the admin token', files, log, read, onChange: (text) => (token = text) });
  const { createAdminApp } = await import('../../src/admin/app.js');
  const { server } = await createAdminApp({ token: () => token, version: VERSION, chain });
  if (!store.shared) log.warn({}, 'there is no Redis, so what the admin API creates ends with this process');
  return {
    address: await listenHttp('--admin-listen', address, server),
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        setTimeout(() => server.closeAllConnections(), CLOSE_GRACE_MS).unref();
      }),
  };
}
