import type { Operator, OperatorContext } from '../contracts/operator.js';
import { END_OF_TIME } from '../time/timestamps.js';
import { checkFormat } from '../values/serialization.js';

/*
 * An iteration's tail sends its records back to the head through an exchange, so they are checkpointed like any others.
 *
 * Once the head's own input has ended, it sends a probe round the loop. A probe passes an operator only when it has come
 * by all of its inputs, so it pushes every record before it. Each tail then tells all heads whether it has fed anything
 * back since the round before. A round in which none has proves the loop empty, to all heads alike. They then release the
 * last watermark, which may bring more records, and end after the next such round.
 */
const FORMAT = 1;

/** A tail's answer to a round. The heads hear the lowest of all tails, which is quiet only if all are. */
const answerTo = (round: number, quiet: boolean): number => round * 2 + Number(quiet);

export function iterationHead({ out, restored, changed }: OperatorContext): Operator {
  const snapshot = (restored ?? [FORMAT, 0, 0]) as [format: number, round: number, quietRounds: number];
  checkFormat(snapshot[0], FORMAT, 'The stored state of an iteration');
  let [, round, quietRounds] = snapshot;
  const announce = (): void => {
    changed();
    if (quietRounds > 0) out.watermark(END_OF_TIME);
    if (quietRounds > 1) out.end();
    else out.probe(round);
  };
  return {
    record: out.record,
    watermark(watermark): void {
      if (watermark !== END_OF_TIME) out.watermark(watermark);
    },
    end(): void {
      round ||= 1;
      announce();
    },
    probe(answer): void {
      if (quietRounds > 1 || answer < answerTo(round, false)) return;
      if (answer === answerTo(round, true)) quietRounds++;
      round++;
      announce();
    },
    checkpoint: () => [FORMAT, round, quietRounds],
  };
}

/** Records that go round again do not hold event time back, so it passes none on. */
export function iterationTail({ out, restored }: OperatorContext): Operator {
  const snapshot = (restored ?? [FORMAT, 0, true]) as [format: number, answered: number, quiet: boolean];
  checkFormat(snapshot[0], FORMAT, 'The stored state of an iteration');
  let [, answered, quiet] = snapshot;
  return {
    record(value, timestamp): void {
      quiet = false;
      out.record(value, timestamp);
    },
    watermark(): void {},
    idle(): void {},
    probe(round): void {
      if (round <= answered) return;
      out.probe(answerTo(round, quiet));
      answered = round;
      quiet = true;
    },
    checkpoint: () => [FORMAT, answered, quiet],
  };
}
