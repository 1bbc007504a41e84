// Vitest runs this before every test file. It leaves nothing of one file behind for the next in the same process.
import { afterAll, vi } from 'vitest';
import { beginFile, endFile } from './file-scope.js';

beginFile();

afterAll(async () => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  vi.unstubAllGlobals();
  await endFile();
});
