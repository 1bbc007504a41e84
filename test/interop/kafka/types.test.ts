import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { compile, inProject, userProject } from '../../support/compile.js';

it('infers records, keys and values from the options, and refuses those that do not fit', () => {
  const folder = userProject({ 'options.ts': readFileSync(inProject('test/interop/kafka/options.types.ts'), 'utf8') });
  expect(compile(folder)).toBe('');
});
