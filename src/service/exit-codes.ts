import { type ErrorCode, hasCode } from '../base/errors.js';

/** The exit code for a wrong flag, setting, job file or plan. */
export const WRONG_USE = 2;

/** Users' scripts depend on these numbers, so they must never change. Any other failure exits with 1. */
const EXIT_CODES: [number, ErrorCode[]][] = [
  [WRONG_USE, ['INVALID_ARGUMENT', 'INVALID_PLAN']],
  [3, ['KAFKA_UNAVAILABLE', 'KAFKA_REFUSED', 'REDIS_UNAVAILABLE', 'REDIS_REFUSED', 'REGISTRY_REFUSED']],
  [
    4,
    ['PLAN_MISMATCH', 'LAYOUT_MISMATCH', 'STATE_LOST', 'INPUT_LOST', 'INPUT_CHANGED', 'UNKNOWN_FORMAT', 'CORRUPT_DATA'],
  ],
];

export const EXIT_CODES_HELP = `
Exit codes:
  0  done, or stopped in good order
  1  a job or a command failed
  2  a wrong flag, setting, job file or plan
  3  a server cannot be reached, or refuses
  4  stored data is lost, damaged or does not fit the job; starting again will not help`;

export function exitCodeOf(error: unknown): number {
  return EXIT_CODES.find(([, codes]) => hasCode(error, ...codes))?.[0] ?? 1;
}
