/** Asks the Kubernetes API server about tokens. */
export interface TokenReviewer {
  /**
   * Returns the TokenReview that the API server answers with. It rejects if there is none, with a message that is fit
   * for the log.
   */
  review(token: string, audiences: readonly string[]): Promise<unknown>;
}

/** Returns the process's one reviewer, or says why it can have none. Only `tollgate serve` can open one. */
export type OpenTokenReviewer = () => TokenReviewer | string;
