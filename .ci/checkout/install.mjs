import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { root, runOrExit } from './root.mjs';

const NPM_CI = [
  'ci',
  // No dependency needs its install script, and one of them would look for a C++ compiler.
  '--ignore-scripts',
  '--no-audit',
  '--no-fund',
  '--no-update-notifier',
  // These override flags that the calling npm passes down, as in `npm pack --dry-run` and `npm run -s`.
  '--include=dev',
  '--no-dry-run',
  '--no-global',
  '--loglevel=warn',
];

/** Runs `npm ci`, unless node_modules already has the versions in the lock file. */
export function installIfStale() {
  if (isInstalled()) return;
  console.error('Installing dependencies');
  const npm = process.env.npm_execpath;
  if (npm && basename(npm) === 'npm-cli.js') runOrExit(process.execPath, [npm, ...NPM_CI]);
  else runOrExit('npm', NPM_CI);
}

function isInstalled() {
  // npm writes this file last, so it is missing after an interrupted install.
  const record = 'node_modules/.package-lock.json';
  if (!existsSync(join(root, record))) return false;
  const installed = packagesIn(record);
  return Object.entries(packagesIn('package-lock.json')).every(([path, wanted]) => {
    if (path === '' || (wanted.optional && !installed[path])) return true;
    return installed[path]?.version === wanted.version && existsSync(join(root, path));
  });
}

/**
 * @param {string} lockFile
 * @returns {Record<string, { version?: string, optional?: boolean }>}
 */
function packagesIn(lockFile) {
  return JSON.parse(readFileSync(join(root, lockFile), 'utf8')).packages;
}
