import { isLoopback } from '../authn/keys/fetch-document.js';
import type { TokenReviewer } from '../authn/service-account/token-reviewer.js';
import { withDeadline } from '../common/deadline.js';
import { messageOf } from '../common/errors.js';
import { ApiError, type ApiClient } from './api-client.js';

const API_VERSION = 'authentication.k8s.io/v1';
const DEADLINE_MS = 5000;

function requireTls(server: URL): void {
  if (server.protocol !== 'https:' && !isLoopback(server))
    throw new Error(`tokens are not sent to ${server.origin} without TLS; give the API server an https URL`);
}

/** The server's own message is left out, because it may quote the request, and so the token. */
function describeStatus(status: number): string {
  if (status === 403)
    return (
      'Tollgate may not create TokenReviews (403); set tokenReview.enabled in the chart, ' +
      'or bind its account to a ClusterRole that may create tokenreviews.authentication.k8s.io'
    );
  if (status === 401) return "the API server does not accept Tollgate's own credentials (401)";
  if (status >= 300 && status < 400) return `the API server redirects (${status}); configure the final URL`;
  return `the API server answered ${status}`;
}

function describeFailure(error: unknown): string {
  if (error instanceof ApiError) return describeStatus(error.status);
  const { code, path = '' } = error as NodeJS.ErrnoException;
  if (code === 'ENOENT' && path.includes('/kubernetes.io/serviceaccount/'))
    return 'the pod has no service account token; set tokenReview.enabled in the chart, or automountServiceAccountToken';
  return messageOf(error);
}

/** Creates TokenReviews, each within a deadline. */
export class TokenReviews implements TokenReviewer {
  constructor(
    private readonly client: ApiClient,
    private readonly deadlineMs = DEADLINE_MS,
  ) {}

  async review(token: string, audiences: readonly string[]): Promise<unknown> {
    const review = { apiVersion: API_VERSION, kind: 'TokenReview', spec: { token, audiences } };
    const create = (signal: AbortSignal): Promise<unknown> =>
      this.client.create(`/apis/${API_VERSION}/tokenreviews`, review, signal, requireTls);
    try {
      // The signal alone is not enough, since it does not end the wait for a kubeconfig's credential plugin.
      return await withDeadline(this.deadlineMs, (signal) =>
        // The server may have just closed a pooled connection, or our own token may have been rotated. A review changes
        // nothing, so it is safe to repeat, and the client reconnects with fresh credentials.
        create(signal).catch((error: unknown) => {
          if (isWorthRepeating(error)) return create(signal);
          throw error;
        }),
      );
    } catch (error) {
      // eslint-disable-next-line preserve-caught-error -- The cause may quote the token.
      throw new Error(describeFailure(error));
    }
  }
}

function isWorthRepeating(error: unknown): boolean {
  if (error instanceof ApiError) return error.status === 401;
  return ['ECONNRESET', 'EPIPE'].includes((error as NodeJS.ErrnoException).code ?? '');
}
