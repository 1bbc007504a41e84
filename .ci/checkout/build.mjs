import { createHash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, runOrExit } from './root.mjs';

export const compiler = join(root, 'node_modules/typescript/bin/tsc');

const SOURCES = ['src', 'connectors', 'jobs'];
const SETTINGS = ['tsconfig.json', 'package.json', 'package-lock.json'];
/** Matches files in a folder named `static`. They are copied to dist as they are, and not compiled. */
const STATIC = /(^|[\\/])static[\\/]/;
/** Holds the digests of the sources and the outputs of the last build. */
const stamp = join(root, 'dist/.built');

/**
 * Compiles into dist, unless dist was built from the same sources. It compares the files' contents, because git does
 * not keep modification times.
 */
export function buildIfStale() {
  const sources = digest([...SOURCES.flatMap(filesUnder), ...SETTINGS]);
  const state = () => `${sources} ${digest(outputs())}\n`;
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === state()) return;

  console.error('Building');
  runOrExit(process.execPath, [compiler]);
  removeOrphans();
  for (const file of SOURCES.flatMap(filesUnder))
    if (STATIC.test(file)) cpSync(join(root, file), join(root, 'dist', file));
  const { bin, exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  for (const file of Object.values(bin)) if (existsSync(join(root, file))) chmodSync(join(root, file), 0o755);
  for (const { types } of Object.values(exports)) if (types) declareForRequire(types.require);
  writeFileSync(stamp, state());
}

/**
 * Writes the type declarations for CommonJS users. `require` loads the same ES module as `import`, so that a process
 * has one instance of Keyshed. TypeScript's `node16` mode rejects that, unless the declarations look like CommonJS.
 *
 * @param {string} file
 */
function declareForRequire(file) {
  writeFileSync(join(root, file), "// @ts-ignore Node can require an ES module.\nexport * from './index.js';\n");
}

/** Deletes the outputs of sources that were moved or deleted, which the compiler leaves behind. */
function removeOrphans() {
  for (const output of outputs()) {
    const path = output.slice('dist/'.length);
    const source = STATIC.test(path) ? path : path.replace(/\.(js|d\.ts)(\.map)?$/, '.ts');
    if (!existsSync(join(root, source))) rmSync(join(root, output));
  }
}

function outputs() {
  return filesUnder('dist').filter((file) => join(root, file) !== stamp);
}

/**
 * @param {string} path
 * @returns {string[]}
 */
function filesUnder(path) {
  const stats = statSync(join(root, path), { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats ? [path] : [];
  return readdirSync(join(root, path)).flatMap((name) => filesUnder(join(path, name)));
}

/** @param {string[]} files */
function digest(files) {
  const hash = createHash('sha256');
  for (const file of files.toSorted()) hash.update(`\0${file}\0`).update(readFileSync(join(root, file)));
  return hash.digest('hex');
}
