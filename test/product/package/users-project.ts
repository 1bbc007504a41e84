// A project that uses Keyshed in each of the ways that it can be used.

const STRICT = { strict: true, target: 'ES2023', types: ['node'], noEmit: true };

/** The expected error proves that the types are Keyshed's, and not `any`. */
const TYPED = `
import { type DataStream, StreamExecutionEnvironment } from 'keyshed';
import { scriptSource } from 'keyshed/testing';
const env = StreamExecutionEnvironment.createLocalEnvironment();
export const stream: DataStream<{ a: number }> = env.fromSource(scriptSource([{ value: { a: 1 } }]));
// @ts-expect-error There is no such field.
stream.keyBy('b');
`;

const SAME_INSTANCE = `
const required = require('keyshed');
const { scriptSource } = require('keyshed/testing');
import('keyshed').then(async (imported) => {
  const env = imported.StreamExecutionEnvironment.createLocalEnvironment();
  const sums = await env.fromSource(scriptSource([{ value: [1, 2] }, { value: [1, 5] }])).keyBy(0).sum(1).executeAndCollect();
  console.log(JSON.stringify({ same: imported.KeyshedError === required.KeyshedError, sums }));
});
`;

/** One dependency is CommonJS, and the other an ES module. Keyshed has neither. */
const JOB = `
import camelCase from 'camelcase';
import { defineJob } from 'keyshed';
import semver from 'semver';
export const job = defineJob('own', (env) => {
  env.fromCollection(['first-name']).map((name: string) => camelCase(name) + semver.major('7.1.0')).print();
});
`;

export const USERS_PROJECT = {
  'package.json': { dependencies: { camelcase: '8', semver: '7' }, devDependencies: { '@types/node': '20' } },
  'job.ts': JOB,
  'same-instance.cjs': SAME_INSTANCE,
  'imports.mts': TYPED,
  'requires.cts': TYPED,
  'plain.ts': TYPED,
  'nodenext.json': { compilerOptions: { ...STRICT, module: 'nodenext' }, files: ['imports.mts', 'requires.cts'] },
  'node16.json': { compilerOptions: { ...STRICT, module: 'node16', skipLibCheck: true }, files: ['requires.cts'] },
  'commonjs.json': { compilerOptions: { ...STRICT, module: 'commonjs', skipLibCheck: true }, files: ['plain.ts'] },
  'bundler.json': { compilerOptions: { ...STRICT, module: 'preserve', skipLibCheck: true }, files: ['plain.ts'] },
};
