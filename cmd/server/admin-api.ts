import { createServer, type Server } from 'node:http';
import type { AdminAppOptions } from '../../src/admin/app.js';
import type { AdminApp } from '../../src/admin/context.js';
import type { Chain } from '../../src/admission/chain.js';
import { messageOf, UserError } from '../../src/common/errors.js';
import { adminToken } from '../support/admin-client.js';
import { secretFiles } from '../support/environment.js';
import type { ListenAddress } from '../support/flags.js';
import { VERSION } from '../../src/common/version.js';
import { followFiles } from './follow-files.js';
import { listenHttp } from './listen.js';

/** A slow export must not hold up the end of the process. */
const CLOSE_GRACE_MS = 2000;
const SHORT_TOKEN_LENGTH = 16;
/** An idle connection outlasts the minute for which load balancers commonly keep one. */
const TIMEOUTS = { requestTimeout: 60_000, keepAliveTimeout: 72_000 };

export interface OpenAdminApi {
  readonly address: string;
  close(): Promise<void>;
}

/** Most replicas never get an admin request, so the API and its framework are loaded by the first one. */
function createLazyServer(options: AdminAppOptions): Server {
  let app: Promise<AdminApp> | undefined;
  return createServer(TIMEOUTS, (request, response) => {
    app ??= import('../../src/admin/app.js').then(({ createAdminApp }) => createAdminApp(options));
    app.then(
      (loaded) => loaded.routing(request, response),
      (error: unknown) => {
        options.chain().replica.log.error({ cause: messageOf(error) }, 'cannot load the admin API');
        response.writeHead(500).end();
      },
    );
  });
}

/** Starts the admin API. Without an admin token it gives `undefined`. */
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
  const server = createLazyServer({ token: () => token, version: VERSION, chain });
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
