// The built command line, run as a user runs it.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { afterEachFile, folderOfEachFile } from '../support/file-scope.js';

export function inCheckout(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}

export interface Exit {
  code: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
}

const running = new Set<NodeProcess>();

/** Outside the checkout, with no node_modules above it. Processes run in it. */
export const scratch = folderOfEachFile('keyshed-test-');

afterEachFile(() => Promise.all(Array.from(running, (process) => process.kill('SIGKILL'))));

/** Writes a file into the scratch folder, and gives its name back. */
export function scratchFile(name: string, text: string): string {
  writeFileSync(join(scratch, name), text);
  return name;
}

export class NodeProcess {
  readonly child: ChildProcessWithoutNullStreams;
  readonly exit: Promise<Exit>;
  private readonly output = { stdout: '', stderr: '' };

  constructor(script: string, args: readonly string[], env: Record<string, string>) {
    this.child = spawn(process.execPath, [script, ...args], {
      cwd: scratch,
      env: { ...process.env, KEYSHED_LOG_FORMAT: 'text', ...env },
    });
    running.add(this);
    for (const stream of ['stdout', 'stderr'] as const) {
      this.child[stream].setEncoding('utf8').on('data', (text: string) => (this.output[stream] += text));
    }
    this.exit = new Promise((resolve) =>
      this.child.on('close', (code, signal) => {
        running.delete(this);
        resolve({ code, signal, ...this.output });
      }),
    );
  }

  get alive(): boolean {
    return running.has(this);
  }

  /** Resolves once the stream has carried the text, and fails if the process ends without it. */
  says(text: string, stream: 'stdout' | 'stderr' = 'stderr'): Promise<void> {
    return new Promise((resolve, reject) => {
      const look = (): void => void (this.output[stream].includes(text) && resolve());
      this.child[stream].on('data', look);
      look();
      void this.exit.then(({ stderr }) => reject(new Error(`The process ended without "${text}":\n${stderr}`)));
    });
  }

  kill(signal: NodeJS.Signals): Promise<Exit> {
    this.child.kill(signal);
    return this.exit;
  }

  async succeeds(): Promise<Exit> {
    const exit = await this.exit;
    expect(exit.code, exit.stderr).toBe(0);
    return exit;
  }

  /** Gives the report of the failure: standard error without the log's lines. Without `expected`, any failure's code will do. */
  async fails(expected?: number): Promise<string> {
    const { code, stderr } = await this.exit;
    expect(expected ? [expected] : [1, 2, 3, 4], stderr).toContain(code);
    return stderr.replace(/^\S+Z [A-Z]+ .*\n/gm, '').trimEnd();
  }
}

/** Embedded, unless `env` names servers. */
export function keyshed(args: readonly string[], env: Record<string, string> = {}): NodeProcess {
  return new NodeProcess(inCheckout('dist/src/service/main.js'), args, env);
}
