// A remedy is what an error's message, a warning or docs/errors.md tells the user to do. Each is a row in a table.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import type { ErrorCode } from '../../src/base/errors.js';
import { inProject } from '../support/compile.js';
import { World } from './world.js';

/**
 * `attempt` is called twice in the same World, so what the failed attempt stored is still there. The first call must
 * fail with the code, or log a warning, and the message must hold `advice`. In the second call `fixed` is true: it does
 * what the advice says, and must return `result`. Advice that starts with `docs: ` is in the code's section of
 * docs/errors.md and not in the message.
 */
export type Remedy = readonly [
  code: ErrorCode | 'warning',
  advice: string,
  attempt: (fixed: boolean, world: World) => unknown,
  result: unknown,
];

const IN_DOCS = 'docs: ';

/** The text of each code's section in docs/errors.md, on one line. */
export const SECTIONS = new Map(
  Array.from(
    readFileSync(inProject('docs/errors.md'), 'utf8').matchAll(/^### `(\w+)`\n(.*?)(?=^##|(?!.))/gms),
    (match) => [match[1]!, match[2]!.replace(/\s+/g, ' ')],
  ),
);

export function follow(remedies: readonly Remedy[]): void {
  for (const [code, advice, attempt, result] of remedies) {
    it(`${code}: ${advice}`, async () => {
      const world = new World();
      const first = (async () => attempt(false, world))();
      if (code === 'warning') {
        await first;
        expect(world.warnings.splice(0).join('\n')).toContain(advice);
      } else if (advice.startsWith(IN_DOCS)) {
        await expect(first).rejects.toMatchObject({ code });
        expect(SECTIONS.get(code)).toContain(advice.slice(IN_DOCS.length));
      } else {
        await expect(first).rejects.toThrow(advice);
        await expect(first).rejects.toMatchObject({ code });
      }
      expect(await attempt(true, world)).toEqual(result);
      if (code === 'warning') expect(world.warnings.join('\n')).not.toContain(advice);
    });
  }
}
