// Follows a Dockerfile with no Docker engine. Each stage is an empty folder, and its base image is that release of Node.
import { cpSync, mkdirSync, readdirSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { expect, vi } from 'vitest';
import { freePort, LOOPBACK } from '../../services/system/ports.js';
import { unique } from '../../support/unique.js';
import { folderWith, type Place, shell, Started, withNode } from '../package/machine.js';
import { admittedBy, fits, instructionsIn } from './dockerfile.js';

type Variables = Record<string, string>;

export class Image {
  /** What ENV has set. */
  readonly variables: Variables = {};
  command: string[] = [];
  user = '0:0';
  private entryPoint: string[] = [];
  private healthCheck: string[] = [];
  private readonly root = folderWith(unique('stage'));
  private cwd = this.root;

  private constructor(private readonly base: NodeJS.ProcessEnv) {}

  static async build(context: string): Promise<Image> {
    const stages = new Map<string | undefined, Image>();
    let image!: Image;
    for (const [keyword, rest] of instructionsIn(context)) {
      if (keyword === 'FROM') {
        const [, major, name] = /^node:(\d+)-slim(?: AS (\w+))?$/.exec(rest)!;
        stages.set(name, (image = new Image(await withNode(Number(major)))));
      } else if (keyword === 'COPY') {
        const [, stage, paths] = /^(?:--from=(\w+) )?(.*)$/.exec(rest)!;
        if (stage) image.copy(paths!, stages.get(stage)!.root, () => true);
        else image.copy(paths!, context, admittedBy(context));
      } else await image.follow(keyword, rest);
    }
    return image;
  }

  /** As the image's user, if the test may become one. With no network of its own, it gets a free loopback port. */
  async run(command = this.command, variables: Variables = {}): Promise<Container> {
    const port = await freePort();
    const http = { KEYSHED_HTTP_HOST: LOOPBACK, KEYSHED_HTTP_PORT: String(port) };
    const [uid, gid] = process.getuid?.() === 0 ? this.user.split(':').map(Number) : [];
    const env = { PATH: this.base.PATH, ...this.variables, ...variables, ...http };
    return new Container([...this.entryPoint, ...command], { cwd: this.cwd, env, uid, gid }, this.healthCheck, port);
  }

  /** JSON.parse refuses the shell form of a command, under which signals would not arrive. */
  private async follow(keyword: string, rest: string): Promise<void> {
    if (keyword === 'WORKDIR') mkdirSync((this.cwd = join(this.root, rest)), { recursive: true });
    else if (keyword === 'RUN') await shell(rest, this.cwd, { ...this.base, ...this.variables });
    else if (keyword === 'ENV') for (const pair of rest.split(/ +/)) this.set(...(pair.split('=') as [string, string]));
    else if (keyword === 'USER') this.user = rest;
    else if (keyword === 'EXPOSE') expect(rest).toBe(this.variables.KEYSHED_HTTP_PORT);
    else if (keyword === 'HEALTHCHECK') this.healthCheck = JSON.parse(rest.slice(rest.indexOf('CMD ') + 4));
    else if (keyword === 'ENTRYPOINT') this.entryPoint = JSON.parse(rest);
    else if (keyword === 'CMD') this.command = JSON.parse(rest);
    else throw new Error(`The replay does not know ${keyword}.`);
  }

  private set(name: string, value: string): void {
    this.variables[name] = value.replace(/^\//, `${this.root}/`).replace('$PATH', this.base.PATH!);
  }

  private copy(paths: string, from: string, admitted: (path: string) => boolean): void {
    const sources = paths.split(' ');
    const target = sources.pop()!;
    for (const source of sources) {
      const found = source.includes('*') ? readdirSync(from).filter((name) => fits(name, source)) : [source];
      for (const path of found) {
        expect(admitted(path), `.dockerignore admits ${path}`).toBe(true);
        cpSync(join(from, path), join(this.cwd, target, target.endsWith('/') ? basename(path) : ''), {
          recursive: true,
          verbatimSymlinks: true,
          filter: (file) => admitted(relative(from, file)),
        });
      }
    }
  }
}

export class Container {
  readonly process: Started;
  private ended = false;

  constructor(
    command: string[],
    private readonly place: Place,
    private readonly healthCheck: string[],
    readonly port: number,
  ) {
    this.process = new Started(command, place);
    void this.process.ended.then(() => (this.ended = true));
  }

  check(command = this.healthCheck): Promise<number | string> {
    return new Started(command, this.place).ended;
  }

  healthy(command?: string[]): Promise<void> {
    return this.until(async () => expect(await this.check(command)).toBe(0));
  }

  /** Repeats the assertion until it holds, and fails with the log if the process ends first. */
  async until(assertion: () => unknown): Promise<void> {
    await vi
      .waitFor(() => this.ended || assertion(), { timeout: 180_000, interval: 500 })
      .catch((cause: unknown) => Promise.reject(new Error(`The log so far:\n${this.process.stderr}`, { cause })));
    expect(this.ended, this.process.stderr).toBe(false);
  }
}
