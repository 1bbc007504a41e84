import { exec } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cp, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { KeyshedError, messageOf } from '../../base/errors.js';
import { MANIFEST, PACKAGE_FOLDER } from '../own-package.js';

/**
 * Packs the running Keyshed into a tarball. Keyshed is not published, so a new project carries its own copy, which also
 * works inside a Docker build.
 */
export async function packSelf(): Promise<Buffer> {
  const copy = await mkdtemp(join(tmpdir(), 'keyshed-pack-'));
  try {
    for (const name of [...MANIFEST.files, 'LICENSE', 'README.md']) {
      const path = join(PACKAGE_FOLDER, name);
      if (existsSync(path)) await cp(path, join(copy, name), { recursive: true });
    }
    // Remove the scripts, because `npm pack` would run `prepare`, which works only in a checkout.
    await writeFile(join(copy, 'package.json'), JSON.stringify({ ...MANIFEST, scripts: undefined }, null, 2));
    await promisify(exec)('npm pack --loglevel=error --pack-destination=.', { cwd: copy });
    return await readFile(join(copy, `keyshed-${MANIFEST.version}.tgz`));
  } catch (cause) {
    const message = `Keyshed cannot be packed for the project, which takes npm: ${messageOf(cause).trim()}`;
    throw new KeyshedError('FILE_UNWRITABLE', message, { cause });
  } finally {
    await rm(copy, { recursive: true, force: true });
  }
}
