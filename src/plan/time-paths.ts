import type { Plan, Stage, Step } from './plan.js';

/** Whether the step generates watermarks of its own, in place of those of its input. */
export function makesWatermarks({ node }: Pick<Step, 'node'>): boolean {
  return node.stores === 'watermarks';
}

export function readsExchange({ steps }: Stage): boolean {
  return steps.some(({ inputs }) => inputs.some(({ crossing }) => crossing === 'exchange'));
}

/** Whether records of the stage reach, through an exchange, a step that generates watermarks. */
export function feedsWatermarksElsewhere({ stages }: Plan, stage: Stage): boolean {
  return stages
    .flatMap(({ steps }) => steps.filter(makesWatermarks))
    .some((generator) => {
      const upstream = new Set([generator]);
      for (const step of upstream) for (const { from } of step.inputs) upstream.add(from);
      const sends = ({ from, crossing }: Step['inputs'][number]): boolean =>
        crossing === 'exchange' && stage.steps.includes(from);
      return [...upstream].some(({ inputs }) => inputs.some(sends));
    });
}
