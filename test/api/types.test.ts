import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { compile, inProject, userProject } from '../support/compile.js';

it('lets types flow through pipelines and refuses wrong ones, with the declarations that users get', () => {
  const folder = userProject({ 'type-flow.ts': readFileSync(inProject('test/api/type-flow.types.ts'), 'utf8') });
  expect(compile(folder)).toBe('');
});
