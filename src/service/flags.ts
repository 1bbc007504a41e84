import { KeyshedError } from '../base/errors.js';
import { createLogger } from '../base/logger.js';
import type { JobParams } from '../entry/define-job.js';
import { wholeNumber } from '../entry/settings/parsers.js';
import { MAX_KEY_GROUPS } from '../keys/key-groups.js';
import { ParamUsage } from './param-usage.js';

/** Parses a flag that gives a number of tasks or partitions. */
export const parseCount = wholeNumber(1, MAX_KEY_GROUPS);

/** The flags of the commands that build jobs. */
export interface JobFlags {
  readonly job?: string[];
  readonly param?: string[];
  readonly parallelism?: string;
}

export function parseJobFlags(
  { param, parallelism }: JobFlags,
  logger = createLogger('warn'),
): { params: JobParams; usage: ParamUsage; parallelism?: number } {
  const params = parseParams(param);
  return {
    params,
    usage: new ParamUsage(params, logger),
    parallelism: parallelism === undefined ? undefined : parseCount(parallelism, '--parallelism'),
  };
}

function parseParams(pairs: readonly string[] = []): JobParams {
  return Object.fromEntries(
    pairs.map((pair, index) => {
      const at = pair.indexOf('=');
      // The message leaves the argument out, because it may be a secret whose `NAME=` was forgotten.
      if (at < 1)
        throw new KeyshedError('INVALID_ARGUMENT', `--param number ${index + 1} is not written as NAME=VALUE.`);
      return [pair.slice(0, at), pair.slice(at + 1)];
    }),
  );
}
