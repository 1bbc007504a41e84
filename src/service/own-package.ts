import { createRequire } from 'node:module';
import { dirname } from 'node:path';

const load = createRequire(import.meta.url);

/** Keyshed's checkout, or the folder that it is installed in. */
export const PACKAGE_FOLDER = dirname(load.resolve('keyshed/package.json'));

/** Keyshed's own package.json. */
export const MANIFEST = load('keyshed/package.json') as {
  readonly version: string;
  readonly files: readonly string[];
  readonly dependencies: Readonly<Record<string, string>>;
  readonly devDependencies: Readonly<Record<string, string>>;
};
