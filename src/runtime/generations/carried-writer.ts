import { KeyshedError } from '../../base/errors.js';
import type { Appender } from '../../contracts/log.js';
import { groupOfHash } from '../../keys/key-groups.js';
import { type LinkRef, linkRefOf } from '../../plan/manifest.js';
import type { Link, Plan, Stage, Step } from '../../plan/plan.js';
import { ALLOW_FLAG, checkMovable } from '../../plan/succession.js';
import type { Values } from '../../values/values.js';
import { END } from '../exchange/exchange-format.js';
import { Outbox } from '../exchange/exchange-writer.js';
import type { ImagePart } from './image.js';

type Transit = Extract<ImagePart, { kind: 'transit' }>;

/**
 * Writes the records that were in transit in the old generation to the new generation's topic of carried records. Each
 * goes to the task that now owns it, and tasks read these records before any other input.
 */
export class CarriedWriter {
  /** The operator inputs that have carried records. A message names its input by the index in this list. */
  readonly links: LinkRef[] = [];
  /** The open message for each task. There is only one at a time, which keeps the records of all inputs in order. */
  private readonly outboxes = new Map<number, { link: number; outbox: Outbox }>();

  constructor(
    private readonly plan: Plan,
    private readonly values: Values,
    /** Indexed by task number. */
    private readonly appenders: readonly Appender[],
    private readonly allowDropping: boolean,
  ) {}

  /** Writes the part's records, and returns the tasks that got any of them. */
  add(part: Transit): Set<number> {
    const tasks = new Set<number>();
    const { to, input, from } = part.link;
    const stage = this.plan.stages.find(({ steps }) => steps.some(({ id }) => id === to));
    const step = stage?.steps.find(({ id }) => id === to);
    const link = step?.inputs[input];
    if (!stage || !step || !link || (from !== undefined && from !== link.from.id)) {
      if (this.allowDropping) return tasks;
      throw new KeyshedError(
        'PLAN_MISMATCH',
        `Records are in transit to ${to}, which the new plan does not have in that place. Give that operator a uid, ` +
          `let the old plan run until it has caught up, or pass ${ALLOW_FLAG} to drop them.`,
      );
    }
    let index = this.links.findIndex((known) => known.to === to && known.input === input);
    if (index < 0) index = this.links.push(linkRefOf(step, link)) - 1;
    const firstTask = this.plan.stages
      .slice(0, this.plan.stages.indexOf(stage))
      .reduce((sum, { parallelism }) => sum + parallelism, 0);
    for (let at = 0; at < part.records.length; at += 2) {
      for (const subtask of this.receivers(stage, step, link, part, part.records[at + 1])) {
        this.outboxFor(firstTask + subtask, index).add(part.records[at] as number, part.records[at + 1]);
        tasks.add(firstTask + subtask);
      }
    }
    return tasks;
  }

  /** Writes the end marker for every task, unless no records were carried at all. */
  finish(): void {
    if (this.links.length === 0) return;
    for (const task of this.appenders.keys()) {
      const outbox = this.outboxFor(task, 0);
      outbox.add(END, null);
      outbox.flush();
    }
  }

  private outboxFor(task: number, link: number): Outbox {
    const open = this.outboxes.get(task);
    if (open?.link === link) return open.outbox;
    open?.outbox.flush();
    const outbox = new Outbox(this.appenders[task]!, link);
    this.outboxes.set(task, { link, outbox });
    return outbox;
  }

  /** The subtasks of the new plan that get this record. */
  private receivers(
    { owners, parallelism }: Stage,
    step: Step,
    { partitioning, key }: Link,
    part: Transit,
    packed: unknown,
  ): number[] {
    if (key && owners.length > 0)
      return [owners[groupOfHash(key.type.hash(key.select(this.values.unpack(packed))), owners.length)]!];
    if (part.of === parallelism) return [part.subtask];
    // Each new subtask gets the records of the old subtask whose broadcast state it inherits.
    if (partitioning.kind === 'broadcast')
      return [...Array(parallelism).keys()].filter((subtask) => subtask % part.of === part.subtask);
    if (partitioning.kind === 'custom') return [partitioning.partition(this.values.unpack(packed), parallelism)];
    if (partitioning.kind === 'forward') checkMovable(this.plan, step);
    return [part.subtask % parallelism];
  }
}
