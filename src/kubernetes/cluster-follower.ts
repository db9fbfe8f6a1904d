import { groupBy } from '../common/collections.js';
import type { Problem } from '../config/problem.js';
import { ClusterCompiler, type ClusterCompilerOptions, type Compiled, type LoadedFiles } from './cluster-compiler.js';
import type { ClusterSource } from './cluster-source.js';
import { runInSlices, type Steps } from './slices.js';

export interface ClusterFollowerOptions extends Omit<ClusterCompilerOptions, 'readReference'> {
  readonly source: ClusterSource;
  readonly files: () => LoadedFiles;
  /** Puts a configuration in force. */
  readonly onCompiled: (compiled: Compiled) => void;
  /** Receives the problems of the documents that an update compiled. */
  readonly onProblems: (problems: readonly Problem[]) => void;
  readonly onFailure: (error: unknown) => void;
}

/** Compiles the cluster's edits between checks, one update at a time, and then sets each resource's status. */
export class ClusterFollower {
  private compiler: ClusterCompiler | undefined;
  private isUpdating = false;
  private isOutdated = false;
  private isStopped = false;

  constructor(private readonly options: ClusterFollowerOptions) {}

  start(): void {
    this.options.source.start(() => this.requestUpdate());
  }

  stop(): void {
    this.isStopped = true;
    this.options.source.stop();
  }

  /** Call this when the configuration files have changed. */
  requestUpdate(): void {
    this.isOutdated = true;
    if (!this.isUpdating && this.options.source.isListed()) void this.catchUp();
  }

  private async catchUp(): Promise<void> {
    this.isUpdating = true;
    while (this.isOutdated && !this.isStopped) {
      this.isOutdated = false;
      try {
        await runInSlices(this.update());
      } catch (error) {
        // The compiler may have taken half of the edits, so the next update starts afresh.
        this.compiler = undefined;
        this.options.onFailure(error);
      }
    }
    this.isUpdating = false;
  }

  private *update(): Steps {
    const { source, keySets, vet, files, onCompiled, onProblems } = this.options;
    const edits = source.takeEdits({ everything: this.compiler === undefined });
    this.compiler ??= new ClusterCompiler({ keySets, vet, readReference: (named) => source.readSecret(named) });
    const compiled = yield* this.compiler.update(files(), edits);
    if (this.isStopped) return;
    onCompiled(compiled);

    const warnings = groupBy(compiled.warnings, ({ document }) => document);
    const found: Problem[] = [];
    for (const [document, problems] of compiled.problemsByDocument) {
      source.report(document, problems, warnings.get(document));
      for (const problem of problems) found.push(problem);
      yield;
    }
    if (found.length > 0) onProblems(found);
  }
}
