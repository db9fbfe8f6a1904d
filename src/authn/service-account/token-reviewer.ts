/** Asks the Kubernetes API server about tokens. Only `tollgate serve` has one. */
export interface TokenReviewer {
  /**
   * Returns the TokenReview that the API server answers with. It rejects if there is none, with a message that is fit
   * for the log.
   */
  review(token: string, audiences: readonly string[]): Promise<unknown>;
}
