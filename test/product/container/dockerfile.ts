// As much of the two file formats as Keyshed's own files use.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export function instructionsIn(context: string): [keyword: string, rest: string][] {
  return linesOf(join(context, 'Dockerfile')).map((line) => {
    const [, keyword, rest] = /^(\w+) +(.*)$/.exec(line)!;
    return [keyword!, rest!];
  });
}

/** Whether .dockerignore lets a path into the build. The last pattern that fits it, or a folder above it, decides. */
export function admittedBy(context: string): (path: string) => boolean {
  const patterns = linesOf(join(context, '.dockerignore'));
  return (path) => patterns.findLast((pattern) => fits(path, pattern.replace(/^!/, '')))?.startsWith('!') ?? true;
}

export function fits(path: string, pattern: string): boolean {
  return new RegExp(`^${pattern.replaceAll('.', '\\.').replaceAll('*', '[^/]*')}(/|$)`).test(path);
}

function linesOf(file: string): string[] {
  return readFileSync(file, 'utf8')
    .replaceAll('\\\n', '')
    .split('\n')
    .filter((line) => line !== '' && !line.startsWith('#'));
}
