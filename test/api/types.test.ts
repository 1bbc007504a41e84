import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it, onTestFinished } from 'vitest';

const inProject = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

it('lets types flow through pipelines and refuses wrong ones, with the declarations that users get', () => {
  const folder = mkdtempSync(join(tmpdir(), 'keyshed-types-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  // With no `paths`, the name keyshed leads through package.json to the built declarations, and those are checked too.
  const compilerOptions = {
    strict: true,
    noEmit: true,
    target: 'ES2023',
    module: 'NodeNext',
    typeRoots: [inProject('node_modules/@types')],
    types: ['node'],
  };
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ compilerOptions, files: [inProject('test/api/type-flow.types.ts')] }),
  );
  const { stdout, status } = spawnSync(process.execPath, [inProject('node_modules/typescript/bin/tsc'), '-p', folder], {
    encoding: 'utf8',
  });
  expect(stdout).toBe('');
  expect(status).toBe(0);
});
