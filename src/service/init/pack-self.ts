import { exec } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cp, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { KeyshedError, messageOf } from '../../base/errors.js';
import { MANIFEST, PACKAGE_FOLDER } from '../own-package.js';

/** The running Keyshed as a tarball. No registry has it, so a project carries its own, also into a Docker build. */
export async function packSelf(): Promise<Buffer> {
  const copy = await mkdtemp(join(tmpdir(), 'keyshed-pack-'));
  try {
    for (const name of [...MANIFEST.files, 'LICENSE', 'README.md']) {
      const path = join(PACKAGE_FOLDER, name);
      if (existsSync(path)) await cp(path, join(copy, name), { recursive: true });
    }
    // npm would run `prepare`, which needs a checkout.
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
