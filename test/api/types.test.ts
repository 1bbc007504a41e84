import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { compile, inProject, userProject } from '../support/compile.js';
import { complaintsIn, REFUSED, REFUSED_PROGRAM } from './refused-programs.js';

// All *.types.ts files under test/ are compiled in one run, because most of the compiler's time goes into declarations.
it('lets types flow through pipelines and refuses wrong ones, with the declarations that users get', () => {
  const paths = readdirSync(inProject('test'), { recursive: true, encoding: 'utf8' }).filter((path) =>
    path.endsWith('.types.ts'),
  );
  expect(paths).toContain('api/type-flow.types.ts');
  const files = paths.map((path) => [path.replaceAll('/', '-'), readFileSync(inProject(`test/${path}`), 'utf8')]);
  const output = compile(userProject({ ...Object.fromEntries(files), 'refused.ts': REFUSED_PROGRAM }));
  expect(complaintsIn(output)).toEqual(
    REFUSED.map(([statement, message]) => [statement, expect.stringMatching(message)]),
  );
});
