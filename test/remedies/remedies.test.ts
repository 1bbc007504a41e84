import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { inProject } from '../support/compile.js';
import { COMMAND_LINE } from './command-line.js';
import { PROGRAM } from './program.js';
import { RECORDS } from './records.js';
import { REGISTRY } from './registry.js';
import { follow, SECTIONS } from './remedy.js';
import { SERVERS } from './servers.js';
import { STORED_JOBS } from './stored-jobs.js';

const IN_MEMORY = { PROGRAM, RECORDS, STORED_JOBS, REGISTRY, COMMAND_LINE };

for (const [name, remedies] of Object.entries(IN_MEMORY)) describe(name, () => follow(remedies));

describe('each error code', () => {
  const source = readFileSync(inProject('src/base/errors.ts'), 'utf8');
  const codes = new Set(Array.from(source.matchAll(/^ {2}\| '(\w+)'/gm), ([, code]) => code));

  it('has a section in docs/errors.md', () => {
    expect(new Set(SECTIONS.keys())).toEqual(codes);
  });

  it('has a remedy that a test follows', () => {
    const followed = [...Object.values(IN_MEMORY), SERVERS].flat().map(([code]) => code);
    expect(new Set(followed.filter((code) => code !== 'warning'))).toEqual(codes);
  });
});
