// Runs random cases through real Flink and through Keyshed, and compares what comes out.
import { Command, InvalidArgumentError } from 'commander';
import { table } from '../../src/service/table.js';
import { progress, SetupError } from '../services/system/commands.js';
import { generateCases, KINDS } from './cases/index.js';
import { compare, type Difference, explain } from './compare.js';
import { flinkVersionOf, runInFlink } from './flink/run.js';
import { extendRecording } from './recording.js';

const command = new Command('npm run conformance --')
  .option('--seed <text>', 'the same seed gives the same cases', '1')
  .option('--cases <n>', 'at least this many cases, shared evenly among the operators', wholeNumber, 2400)
  .option('--operator <text>', 'only the operators with this in their name')
  .option('--record', 'also add the operators that have no cases yet to the sample that npm test runs')
  .parse();
const options = command.opts<{ seed: string; cases: number; operator?: string; record?: boolean }>();

const kinds = KINDS.filter(({ name }) => name.toLowerCase().includes(options.operator?.toLowerCase() ?? ''));
if (kinds.length === 0) {
  command.error(`No operator matches "${options.operator}". There are:\n${KINDS.map(({ name }) => name).join('\n')}`);
}
const perKind = Math.ceil(options.cases / kinds.length);
const cases = generateCases(kinds, options.seed, perKind);

const inFlink = await runInFlink(cases).catch((error: unknown) => {
  if (error instanceof SetupError) command.error(error.message);
  throw error;
});
if (options.record) extendRecording(inFlink);

// These cases drop late records on purpose, and every job would log a warning about it.
process.env.KEYSHED_LOG_LEVEL ??= 'error';
progress(`Running ${cases.length} cases in Keyshed`);
const differences: Difference[] = [];
for (const [each, outputs] of inFlink) {
  const difference = await compare(each, outputs);
  if (difference) differences.push(difference);
}

const rows = kinds.map((kind) => [
  kind.name,
  `${flinkVersionOf(kind)} ${kind.runner === 'harness' ? 'harness' : 'job'}`,
  perKind,
  differences.filter(({ of }) => of.kind === kind).length,
]);
console.log(table(['operator', 'Flink', 'cases', 'differ'], rows).join('\n'));

const [smallest] = differences.toSorted((a, b) => a.of.script.length - b.of.script.length);
if (smallest) console.log(`\nThe smallest case that differs: ${explain(smallest)}`);
console.log(`\n${differences.length} of ${cases.length} cases differ, with seed ${options.seed}.`);
process.exitCode = smallest ? 1 : 0;

function wholeNumber(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a whole number above 0.');
  return Number(text);
}
