export type FieldPath = readonly (string | number)[];

export interface Position {
  /** The file's path, or a label such as `cluster` for a resource that has no file. */
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

/** One resource as it was written, not yet checked. */
export interface ResourceDocument {
  readonly value: unknown;
  /** Where the resource came from. Of two resources with one name, the one from a file wins. */
  readonly origin: 'file' | 'cluster';
  /** Warnings about the values in its YAML that kubectl or Helm would read differently. */
  readonly differences?: readonly (Position & { resource?: string; field: string; message: string })[];
  /** Gives the position of a field, or of its nearest ancestor if the field is absent. */
  locate(path: FieldPath): Position;
}
