import type { Operator, OperatorContext } from '../contracts/operator.js';
import { END_OF_TIME } from '../time/timestamps.js';
import { checkFormat } from '../values/serialization.js';

/*
 * An iteration is a loop in the job. Its tail sends records back to its head through an exchange, so records in the
 * loop are checkpointed like any others. The iteration may end only when no record is left in the loop, which is
 * detected as follows:
 *
 * 1. When a head's own input has ended, the head sends a numbered probe round the loop.
 * 2. An operator forwards a probe only after receiving it from all of its inputs, so no probe overtakes a record.
 * 3. Each tail answers all heads, saying whether it has fed any record back since the previous round. A round in which
 *    no tail has done so is called quiet. All heads get the same answers, so they agree that the loop is empty.
 * 4. After the first quiet round the heads emit the final watermark, which may fire timers and so produce more records.
 *    After the second quiet round they end.
 */
const FORMAT = 1;

/**
 * Encodes a tail's answer as a probe number. A head receives the lowest number of all tails, which says "quiet" only if
 * every tail was quiet.
 */
const answerTo = (round: number, quiet: boolean): number => round * 2 + Number(quiet);

/** The start of an iteration. It holds back the final watermark and the end of its input until the loop is empty. */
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

/**
 * The end of an iteration. It forwards no watermarks, because records that are fed back do not hold event time back.
 */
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
    caughtUp(): void {},
    probe(round): void {
      if (round <= answered) return;
      out.probe(answerTo(round, quiet));
      answered = round;
      quiet = true;
    },
    checkpoint: () => [FORMAT, answered, quiet],
  };
}
