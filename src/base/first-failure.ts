/**
 * Keeps the first error of work that runs in the background, until its owner reaches a point where it can throw it.
 * Later errors are usually caused by the first, so they are dropped. Any value counts as an error, even `undefined`.
 */
export class FirstFailure {
  private kept: { readonly error: unknown } | undefined;

  /** Bound to its object, so that it can be passed to a promise's `catch`. */
  readonly set = (error: unknown): void => {
    this.kept ??= { error };
  };

  get isSet(): boolean {
    return this.kept !== undefined;
  }

  /** Throws the same error at every call. */
  throwIfSet(): void {
    if (this.kept) throw this.kept.error;
  }
}
