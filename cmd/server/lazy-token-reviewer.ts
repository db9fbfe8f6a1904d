import type { TokenReviewer } from '../../src/authn/service-account/token-reviewer.js';
import { messageOf } from '../../src/common/errors.js';
import type { Log } from '../../src/common/log.js';
import { whyNoCluster } from '../../src/kubernetes/cluster-access.js';

async function loadReviewer(): Promise<TokenReviewer> {
  const { ApiClient, loadKubeConfig } = await import('../../src/kubernetes/api-client.js');
  const { TokenReviews } = await import('../../src/kubernetes/token-reviews.js');
  return new TokenReviews(new ApiClient(loadKubeConfig(process.env)));
}

/** Loads the Kubernetes client, which is large, when a configuration first has a `serviceAccount` Authenticator. */
export class LazyTokenReviewer implements TokenReviewer {
  private loading: Promise<TokenReviewer> | undefined;
  /** Resolves when the load that `open` began has ended, well or badly. */
  loaded: Promise<unknown> | undefined;

  constructor(private readonly log: Log) {}

  /** Begins to load the client, so that the first caller does not wait for it. A string says why it would be no use. */
  open(): TokenReviewer | string {
    const fault = whyNoCluster(process.env);
    if (fault !== undefined) return fault;
    this.loaded ??= this.load().catch((error: unknown) =>
      this.log.error({ cause: messageOf(error) }, 'service account tokens cannot be reviewed'),
    );
    return this;
  }

  async review(token: string, audiences: readonly string[]): Promise<unknown> {
    return (await this.load()).review(token, audiences);
  }

  /** A failure is not kept, because the kubeconfig may be repaired. */
  private load(): Promise<TokenReviewer> {
    return (this.loading ??= loadReviewer().catch((error: unknown) => {
      this.loading = undefined;
      throw error;
    }));
  }
}
