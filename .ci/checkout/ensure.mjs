// Installs and builds a checkout as far as an npm script needs, so that the scripts work in a fresh clone. This runs
// before anything is installed, so the folder is plain JavaScript with no dependencies.
import { existsSync } from 'node:fs';
import { buildIfStale, compiler } from './build.mjs';
import { installIfStale } from './install.mjs';

const state = process.argv[2];

if (state === 'installed') {
  installIfStale();
} else if (state === 'built') {
  installIfStale();
  buildIfStale();
} else if (state === 'prepared') {
  // npm runs `prepare` before packing, and also at the end of an install. In that case do not start a second install.
  if (!['install', 'ci'].includes(process.env.npm_command ?? '')) installIfStale();
  // After `npm ci --omit=dev` there is no compiler, and no build is wanted.
  if (existsSync(compiler)) buildIfStale();
} else {
  console.error('Usage: ensure.mjs installed|built|prepared');
  process.exitCode = 2;
}
