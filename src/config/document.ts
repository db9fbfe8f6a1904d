export type FieldPath = readonly (string | number)[];

export interface Position {
  /** A file's path, or what stands for one. */
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

/** One resource as it was written, not yet checked. */
export interface ResourceDocument {
  readonly value: unknown;
  /** Of two resources with one name, the one from a file wins. */
  readonly origin: 'file' | 'cluster';
  /** What kubectl or Helm would read differently in its YAML. */
  readonly differences?: readonly (Position & { resource?: string; field: string; message: string })[];
  /** Where a field stands, or else the nearest field around it. */
  locate(path: FieldPath): Position;
}
