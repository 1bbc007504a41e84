// Brings a fresh clone to the state that an npm script needs. It runs before anything is installed, so this folder
// is plain JavaScript with no dependencies.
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
  // npm asks for this before packing, and at the end of an install, which a second install must not disturb.
  if (!['install', 'ci'].includes(process.env.npm_command ?? '')) installIfStale();
  // `npm ci --omit=dev` brings no compiler, and wants no build.
  if (existsSync(compiler)) buildIfStale();
} else {
  console.error('Usage: ensure.mjs installed|built|prepared');
  process.exitCode = 2;
}
