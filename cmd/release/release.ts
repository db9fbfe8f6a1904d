/** What is being released, and where it goes. */
export interface Release {
  readonly version: string;
  /** The git commit. */
  readonly revision: string;
  /** The image's repository, such as `registry.example.com/acme/tollgate`. The chart goes below it. */
  readonly repository: string;
  /** The web address of the source code. */
  readonly source?: string;
  /** Whether the registry is reached without TLS. */
  readonly plainHttp: boolean;
  /** The folder that receives the release's files. */
  readonly out: string;
}

/** Something in a registry. */
export interface Pushed {
  readonly name: string;
  readonly digest: string;
}
