/**
 * Lets one loop sleep until it is woken or a timeout passes. If `wake` is called while the loop is not sleeping, the
 * next `sleep` returns at once, so no wake-up is lost.
 */
export class Wakeup {
  private woken = false;
  private resume: (() => void) | undefined;

  readonly wake = (): void => {
    this.woken = true;
    this.resume?.();
  };

  /** Whether a wake-up has come that the loop has not yet acted on. */
  get pending(): boolean {
    return this.woken;
  }

  async sleep(millis: number): Promise<void> {
    if (!this.woken) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.resume = resolve;
        timer = setTimeout(resolve, millis);
      });
      clearTimeout(timer);
      this.resume = undefined;
    }
    this.woken = false;
  }
}
