import { vi } from 'vitest';

/** Runs jobs in this process, and returns their result together with the warnings that they logged. */
export async function withWarnings<R>(run: () => Promise<R>): Promise<{ result: R; warnings: string[] }> {
  const warnings: string[] = [];
  const stderr = vi.spyOn(process.stderr, 'write').mockImplementation((written) => {
    const line = String(written);
    if (line.includes('"level":"warn"')) warnings.push((JSON.parse(line) as { message: string }).message);
    else if (line.includes(' WARN ')) warnings.push(line.slice(line.indexOf(' WARN ') + ' WARN '.length).trim());
    return true;
  });
  try {
    return { result: await run(), warnings };
  } finally {
    stderr.mockRestore();
  }
}
