import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { KeyshedError, messageOf } from '../../base/errors.js';
import { printable } from '../../base/printable.js';
import { show } from '../../base/show.js';
import { MANIFEST } from '../own-package.js';
import { packSelf } from './pack-self.js';

const TEMPLATE = fileURLToPath(new URL('static', import.meta.url));
const TARBALL = `vendor/keyshed-${MANIFEST.version}.tgz`;

/** `keyshed init`: writes a new project into a folder. If any of its files exists already, nothing is written. */
export async function init(folder: string): Promise<void> {
  const files = new Map([...(await templateFiles()), ['package.json', manifestFor(folder)]]);
  const taken = [...files.keys(), TARBALL].filter((name) => existsSync(join(folder, name)));
  if (taken.length > 0) {
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      `${show(folder)} has ${taken.join(', ')} already, and nothing was written. Name a new folder: keyshed init my-jobs.`,
    );
  }
  files.set(TARBALL, await packSelf());
  try {
    for (const [name, content] of files) {
      await mkdir(dirname(join(folder, name)), { recursive: true });
      await writeFile(join(folder, name), content, { flag: 'wx' });
    }
  } catch (error) {
    throw new KeyshedError('FILE_UNWRITABLE', `The project cannot be written to ${show(folder)}: ${messageOf(error)}`);
  }
  const steps = ['npm install', 'npm test', 'npm start'].map((step) => `  ${step}\n`).join('');
  process.stdout.write(
    `The project is in ${printable(resolve(folder))}. Its job is src/jobs.ts. There, run:\n\n${steps}`,
  );
}

async function templateFiles(): Promise<[string, Buffer][]> {
  const files: [string, Buffer][] = [];
  for (const name of await readdir(TEMPLATE, { recursive: true })) {
    const path = join(TEMPLATE, name);
    // The template has `_gitignore` for `.gitignore`, because npm would apply a real one and leave it out of Keyshed's
    // package.
    if ((await stat(path)).isFile()) files.push([name.replace(/^_/, '.'), await readFile(path)]);
  }
  return files;
}

/** The new project's package.json. */
function manifestFor(folder: string): Buffer {
  const { dependencies, devDependencies } = MANIFEST;
  const words = basename(resolve(folder))
    .toLowerCase()
    .match(/[a-z\d]+/g);
  const manifest = {
    // In a project that is itself named keyshed, an import of 'keyshed' could resolve to the project.
    name: (words?.join('-') ?? 'keyshed').replace(/^keyshed$/, 'keyshed-jobs'),
    private: true,
    type: 'module',
    scripts: {
      start: 'keyshed run src/jobs.ts --param input=data/readings.jsonl',
      test: 'tsc && node --import jiti/register --test test/*.test.ts',
    },
    dependencies: { keyshed: `file:${TARBALL}` },
    devDependencies: {
      '@types/node': devDependencies['@types/node'],
      jiti: dependencies.jiti,
      typescript: devDependencies.typescript,
    },
    // These dependencies work without their install scripts. npm warns of each script that is not allowed or denied.
    allowScripts: { 'msgpackr-extract': false, protobufjs: false },
  };
  return Buffer.from(`${JSON.stringify(manifest, null, 2)}\n`);
}
