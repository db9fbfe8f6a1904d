import { Chain } from '../../src/admission/chain.js';
import { loadSnapshot } from '../../src/policy/load.js';
import type { Replica } from '../../src/admission/replica.js';
import type { Snapshot, SnapshotOptions } from '../../src/policy/snapshot.js';
import { findWarnings } from '../../src/policy/warnings.js';
import type { KeySets } from '../../src/authn/keys/key-sets.js';
import { messageOf } from '../../src/common/errors.js';
import { FileWatcher } from '../../src/config/file-watcher.js';
import { listConfigFiles } from '../../src/config/files.js';
import { ConfigError, formatProblem, inReadingOrder, type Problem } from '../../src/config/problem.js';
import { readConfigFiles } from '../../src/config/read-files.js';
import { localSecrets, readOnce, withReferences } from '../../src/config/secrets.js';
import type { LoadedFiles } from '../../src/kubernetes/cluster-compiler.js';
import { ClusterFollower } from '../../src/kubernetes/cluster-follower.js';
import type { ClusterSource } from '../../src/kubernetes/cluster-source.js';
import { registerClusterMetrics } from '../../src/telemetry/cluster-metrics.js';
import type { Metrics } from '../../src/telemetry/metrics.js';
import { WarningLog } from './warning-log.js';

const MAX_LOGGED_PROBLEMS = 50;

export interface LiveConfigOptions {
  readonly paths: readonly string[];
  readonly cluster: ClusterSource | undefined;
  readonly replica: Replica;
  readonly keySets: KeySets;
  readonly metrics: Metrics;
  readonly vet: SnapshotOptions['vet'];
}

interface GoodFiles extends LoadedFiles {
  readonly snapshot: Snapshot;
}

function forLog(problems: readonly Problem[]): string[] {
  return inReadingOrder(problems).slice(0, MAX_LOGGED_PROBLEMS).map(formatProblem);
}

/** The configuration in force: the last good files, and the cluster as last seen. It is replaced whole. */
export class LiveConfig {
  chain: Chain;
  /** This is false until the cluster has been listed. Until then `chain` lacks policies, and must decide nothing. */
  isComplete = false;
  /** Resolves when the first whole configuration is in force, and each of its key servers has been tried. */
  readonly loaded: Promise<void>;
  private markLoaded: () => void = () => undefined;
  private readonly watcher: FileWatcher;
  private files: GoodFiles;
  private readonly follower: ClusterFollower | undefined;
  private readonly warningLog: WarningLog;
  private brokenCount = 0;

  /** Throws a `ConfigError` if the files do not load. */
  constructor(private readonly options: LiveConfigOptions) {
    this.loaded = new Promise((resolve) => (this.markLoaded = resolve));
    this.watcher = new FileWatcher(
      () => listConfigFiles(options.paths).files,
      () => this.reload(),
    );
    this.warningLog = new WarningLog(options.replica.log);
    this.files = this.readFiles();
    this.chain = new Chain(this.files.snapshot, options.replica);
    this.follower = options.cluster && this.follow(options.cluster);
    this.applyFiles();
  }

  reload(): void {
    try {
      this.files = this.readFiles(this.files.snapshot);
      this.applyFiles();
    } catch (error) {
      this.reportFailure(error);
    }
  }

  stop(): void {
    this.watcher.stop();
    this.follower?.stop();
    void this.options.keySets.run([]);
  }

  private follow(source: ClusterSource): ClusterFollower {
    const { keySets, metrics, replica, vet } = this.options;
    registerClusterMetrics(
      metrics.registry,
      () => source.isUp(),
      () => this.brokenCount,
    );
    const follower = new ClusterFollower({
      source,
      keySets,
      vet,
      files: () => this.files,
      onCompiled: ({ snapshot, warnings, brokenCount }) => {
        this.brokenCount = brokenCount;
        this.enforce(snapshot, warnings);
      },
      onProblems: (problems) =>
        replica.log.error({ problems: forLog(problems) }, 'broken resources refuse the requests that need them'),
      onFailure: (error) => this.reportFailure(error),
    });
    follower.start();
    return follower;
  }

  private reportFailure(error: unknown): void {
    const problems = error instanceof ConfigError ? forLog(error.problems) : [messageOf(error)];
    this.options.metrics.lastReloadSuccessful.set(0);
    this.options.replica.log.error({ problems }, 'the reload failed; the last good configuration stays');
  }

  /** The files are validated on their own, so that a mistake in the cluster cannot block them, nor the reverse. */
  private readFiles(earlier?: Snapshot): GoodFiles {
    const { paths, cluster, keySets, metrics, vet } = this.options;
    this.watcher.restart();
    const read = readConfigFiles(paths);
    const readSecret = readOnce(localSecrets(process.env, (path) => this.watcher.alsoWatch(path)));
    const snapshot = cluster
      ? loadSnapshot(read, { readSecret: withReferences(readSecret, () => undefined), vet, partial: true })
      : loadSnapshot(read, { readSecret, keySets, vet, earlier });
    metrics.lastReloadSuccessful.set(1);
    return { documents: read.documents, readSecret, snapshot };
  }

  private applyFiles(): void {
    if (this.follower) this.follower.requestUpdate();
    else this.enforce(this.files.snapshot, findWarnings(this.files.snapshot));
  }

  private enforce(snapshot: Snapshot, warnings: readonly Problem[]): void {
    const { keySets, metrics, replica } = this.options;
    // No series depends on the declared consumers, so an edit of only those needs no change to the metrics.
    if (!this.isComplete || snapshot.policies !== this.chain.snapshot.policies) metrics.configure(snapshot);
    this.chain = new Chain(snapshot, replica);
    this.isComplete = true;
    const { policies, authenticators, plans, consumers, domains } = snapshot;
    const counts = {
      policies: policies.length,
      authenticators: authenticators.size,
      plans: plans.size,
      consumers: consumers.byId.size,
      domains: domains.size,
    };
    replica.log.info(counts, 'configuration loaded');
    this.warningLog.update(warnings);
    void keySets.run(snapshot.remoteKeySets).then(this.markLoaded);
  }
}
