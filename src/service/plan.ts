import { printable } from '../base/printable.js';
import { count, show } from '../base/show.js';
import { type Outline, outlineOf, type OutlinedOperator } from '../plan/outline.js';
import { labelOf } from '../plan/validate.js';
import { inTask } from '../runtime/context/error-location.js';
import { type JobFlags, parseJobFlags } from './flags.js';
import { loadJobs } from './job-files.js';
import { graphOf } from './launch.js';

type JobOutline = Outline & { readonly name: string };

const FORMATS = {
  text: (jobs: JobOutline[]): string => jobs.map(asText).join('\n\n'),
  json: (jobs: JobOutline[]): string => JSON.stringify({ jobs }, null, 2),
  mermaid: (jobs: JobOutline[]): string => ['flowchart LR', ...jobs.flatMap(asMermaid)].join('\n'),
};

export interface PlanFlags extends JobFlags {
  readonly format: keyof typeof FORMATS;
}

/** `keyshed plan`: prints the jobs' stages, chains and exchanges without running them. */
export async function plan(files: readonly string[], flags: PlanFlags): Promise<void> {
  const launch = parseJobFlags(flags);
  const outlines: JobOutline[] = [];
  for (const job of await loadJobs(files, flags.job)) {
    const graph = await graphOf(job, launch);
    try {
      outlines.push({ name: job.name, ...outlineOf(graph) });
    } catch (error) {
      throw inTask(error, `Job ${show(job.name)}`);
    }
  }
  launch.usage.warnOfMisspelt();
  process.stdout.write(`${FORMATS[flags.format](outlines)}\n`);
}

function titleOf({ parallelism, maxParallelism, slotSharingGroup }: Outline['stages'][number], index: number): string {
  const facts = [
    parallelism === null ? 'parallelism of the keyed topic' : `parallelism ${parallelism}`,
    maxParallelism && count(maxParallelism, 'key group'),
    slotSharingGroup !== 'default' && `slot sharing group ${slotSharingGroup}`,
  ];
  return `Stage ${index + 1}: ${facts.filter(Boolean).join(', ')}`;
}

function asText({ name, stages, exchanges }: JobOutline): string {
  const operatorLine = (operator: OutlinedOperator): string => {
    const exchanged = exchanges
      .filter(({ to }) => to === operator.id)
      .map(({ from, partitioning }) => `${from} by ${partitioning} exchange`);
    const inputs = [...operator.inputs, ...exchanged];
    return `      ${labelOf(operator.id, operator.name)}${inputs.length > 0 ? ` ← ${inputs.join(', ')}` : ''}${operator.stores ? `   [${operator.stores}]` : ''}`;
  };
  const lines = [
    `Job ${name}: ${count(stages.length, 'stage')}, ${exchanges.length === 0 ? 'no exchange' : count(exchanges.length, 'exchange')}`,
    ...stages.flatMap((stage, index) => [
      `  ${titleOf(stage, index)}`,
      ...stage.chains.flatMap((chain, at) => [`    Chain ${at + 1}`, ...chain.map(operatorLine)]),
    ]),
  ];
  return lines.map((line) => printable(line)).join('\n');
}

/**
 * The lines of a Mermaid flowchart for one job. Users' text must not be read as Mermaid syntax. So nodes have numbered
 * ids, and labels are quoted, with every special character written as an entity.
 */
function asMermaid({ name, stages, exchanges }: JobOutline, job: number): string[] {
  const quoted = (text: string): string =>
    `"${text.replace(/[^\p{L}\p{N} .,:()/-]/gu, (char) => `#${char.codePointAt(0)};`)}"`;
  const chains = stages.flatMap((stage) => stage.chains);
  const operators = chains.flat();
  const node = (id: string): string => `j${job}n${operators.findIndex((operator) => operator.id === id)}`;
  return [
    `  subgraph j${job}[${quoted(name)}]`,
    ...stages.flatMap((stage, index) => [
      `    subgraph j${job}s${index}[${quoted(titleOf(stage, index))}]`,
      ...stage.chains
        .flat()
        .map((operator) => `      ${node(operator.id)}[${quoted(labelOf(operator.id, operator.name))}]`),
      '    end',
    ]),
    '  end',
    ...chains.flatMap((chain) =>
      chain.flatMap(({ id, inputs }) =>
        inputs.map(
          (from) => `  ${node(from)} ${chain.some((other) => other.id === from) ? '-->' : '-. queue .->'} ${node(id)}`,
        ),
      ),
    ),
    ...exchanges.map(({ from, to, partitioning }) => `  ${node(from)} == ${partitioning} ==> ${node(to)}`),
  ];
}
