import type { Logger } from '../base/logger.js';
import { show } from '../base/show.js';
import type { JobParams } from '../entry/define-job.js';
import { nearName } from '../entry/settings/suggestions.js';

/**
 * Notes which params the jobs of a command read, and warns of the others. A job does not declare its params, so a
 * misspelt `--param` would otherwise leave the job with its default, in silence. No warning shows a param's value,
 * which may be a secret.
 */
export class ParamUsage {
  /** The names that were given, and that have been neither read nor warned of. */
  private readonly unread: Set<string>;
  /** The names that a job asked for, but that were not given. */
  private readonly missed = new Set<string>();

  constructor(
    given: JobParams,
    private readonly logger: Logger,
  ) {
    this.unread = new Set(Object.keys(given));
  }

  /** Returns a view of `params` whose reads are noted. */
  watch(params: JobParams): JobParams {
    if (this.unread.size === 0) return params;
    const note = (name: string | symbol): string | symbol => {
      if (typeof name === 'string' && name in params) this.unread.delete(name);
      else if (typeof name === 'string') this.missed.add(name);
      return name;
    };
    return new Proxy(params, {
      get: (target, name): unknown => Reflect.get(target, note(name)),
      has: (target, name) => Reflect.has(target, note(name)),
      getOwnPropertyDescriptor: (target, name) => Reflect.getOwnPropertyDescriptor(target, note(name)),
    });
  }

  /**
   * Warns of each unread param whose name is close to one that a job missed. Call it once the jobs are built. Other
   * unread params are not suspect yet, since the jobs' functions may read them later.
   */
  warnOfMisspelt(): void {
    for (const name of this.unread) if (this.meant(name) !== undefined) this.warn(name);
  }

  warnOfUnread(): void {
    for (const name of this.unread) this.warn(name);
  }

  private meant(name: string): string | undefined {
    const missed = [...this.missed];
    return missed.find((other) => other.toLowerCase() === name.toLowerCase()) ?? nearName(name, missed);
  }

  private warn(name: string): void {
    this.unread.delete(name);
    const meant = this.meant(name);
    const missed = Array.from(this.missed, show).join(', ');
    const hint =
      meant !== undefined ? ` Did you mean ${show(meant)}?` : missed && ` These were read, but not given: ${missed}.`;
    this.logger.warn(`No job has read --param ${show(name)}.${hint}`);
  }
}
