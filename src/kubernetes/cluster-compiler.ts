import { Snapshot, type SnapshotOptions } from '../policy/snapshot.js';
import { findWarnings } from '../policy/warnings.js';
import { groupBy } from '../common/collections.js';
import type { ResourceDocument } from '../config/document.js';
import type { Problem } from '../config/problem.js';
import type { SecretKeyRef } from '../config/schema/fields.js';
import { valueAt } from '../config/schema/walk.js';
import { withReferences, type SecretReader } from '../config/secrets.js';
import type { ClusterDocument, ClusterEdits } from './cluster-source.js';
import { IncrementalConsumers } from './incremental-consumers.js';
import type { Steps } from './slices.js';

/** The documents of the configuration files, and their secrets as they were when the files were loaded. */
export interface LoadedFiles {
  readonly documents: readonly ResourceDocument[];
  readonly readSecret: SecretReader;
}

export interface Compiled {
  readonly snapshot: Snapshot;
  /** The problems of each document that this update compiled. A sound document has an empty list. */
  readonly problemsByDocument: ReadonlyMap<ResourceDocument, readonly Problem[]>;
  /** The warnings about the whole configuration, not only about what this update compiled. */
  readonly warnings: readonly Problem[];
  readonly brokenCount: number;
}

export interface ClusterCompilerOptions extends Pick<SnapshotOptions, 'keySets' | 'vet'> {
  readonly readReference: (reference: SecretKeyRef) => Buffer | string;
}

/** The compiled resources other than Consumers. They are compiled together, and only when one has changed. */
interface Base {
  readonly snapshot: Snapshot;
  readonly secretNames: ReadonlySet<string>;
  readonly warnings: readonly Problem[];
  readonly brokenCount: number;
}

function isConsumer({ value }: ResourceDocument): boolean {
  return valueAt(value, ['kind']) === 'Consumer';
}

/** Compiles the files and the cluster's resources into snapshots, incrementally. Updates must not overlap. */
export class ClusterCompiler {
  private readonly consumerDocuments = new Map<string, ClusterDocument>();
  private readonly baseDocuments = new Map<string, ClusterDocument>();
  private readonly consumers: IncrementalConsumers;
  private files: LoadedFiles = { documents: [], readSecret: () => undefined };
  private base: Base | undefined;

  constructor(private readonly options: ClusterCompilerOptions) {
    const readSecret = withReferences((...where) => this.files.readSecret(...where), options.readReference);
    this.consumers = new IncrementalConsumers(readSecret);
  }

  *update(files: LoadedFiles, { documents, secretNames }: ClusterEdits): Steps<Compiled> {
    let isBaseStale = files !== this.files;
    if (files !== this.files) yield* this.replaceFiles(files);
    for (const [key, document] of documents) {
      const ofConsumer = key.startsWith('Consumer/');
      const known = ofConsumer ? this.consumerDocuments : this.baseDocuments;
      const earlier = known.get(key);
      if (document) known.set(key, document);
      else known.delete(key);
      if (ofConsumer && earlier) this.consumers.remove(earlier);
      if (ofConsumer && document) this.consumers.add(document, `cluster ${document.seniority}`);
      isBaseStale ||= !ofConsumer;
      yield;
    }
    for (const name of secretNames) {
      this.consumers.secretChanged(name);
      if (this.base?.secretNames.has(name)) isBaseStale = true;
      yield;
    }

    const problemsByDocument = new Map<ResourceDocument, readonly Problem[]>();
    if (this.base === undefined || isBaseStale) this.base = yield* this.compileBase(problemsByDocument);
    const { snapshot, warnings, brokenCount } = this.base;
    const consumers = yield* this.consumers.compile(snapshot, problemsByDocument);
    return {
      snapshot: snapshot.withConsumers(consumers),
      problemsByDocument,
      warnings,
      brokenCount: brokenCount + this.consumers.broken.size,
    };
  }

  private *replaceFiles(files: LoadedFiles): Steps {
    for (const document of this.files.documents) yield this.consumers.remove(document);
    this.files = files;
    // Digits sort before `cluster`, so a file's Consumer beats the cluster's.
    for (const [i, document] of files.documents.entries())
      if (isConsumer(document)) yield this.consumers.add(document, String(i).padStart(10, '0'));
  }

  private *compileBase(problemsByDocument: Map<ResourceDocument, readonly Problem[]>): Steps<Base> {
    const { keySets, vet, readReference } = this.options;
    const secretNames = new Set<string>();
    const readSecret = withReferences(this.files.readSecret, (reference) => {
      secretNames.add(reference.name);
      return readReference(reference);
    });
    const documents = [
      ...this.files.documents.filter((document) => !isConsumer(document)),
      ...[...this.baseDocuments.values()].sort((a, b) => (a.seniority < b.seniority ? -1 : 1)),
    ];
    const snapshot = new Snapshot(documents, { readSecret, keySets, vet, earlier: this.base?.snapshot });
    const problems = groupBy(snapshot.problems, ({ document }) => document);
    for (const document of documents) problemsByDocument.set(document, problems.get(document) ?? []);
    yield;
    // A broken resource is compiled as a placeholder, so a warning about it would not be about what was written.
    const warnings = findWarnings(snapshot).filter(({ document }) => !problems.has(document));
    return { snapshot, secretNames, warnings, brokenCount: problems.size };
  }
}
