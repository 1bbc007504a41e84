import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { inProject } from '../support/compile.js';
import { type Block, type Example, examplesOf } from './examples.js';

const PROGRAM = 'example';
const PACKAGES_FOR_EXAMPLES = ['@types', 'vitest', 'zod'];
const TIME_LIMIT_MS = 60_000;

/** The blocks' text on the same lines as in the page, so that the compiler's line numbers are the page's. */
function onPageLines(blocks: Block[]): string {
  return blocks.reduce((code, { line, text }) => code + '\n'.repeat(line - code.split('\n').length) + text, '');
}

/** What each file of the example's folder holds. */
function filesOf({ language, code, files }: Example): Map<string, string> {
  const texts = new Map<string, string>();
  for (const [name, block] of files) texts.set(name, block.language === 'ts' ? onPageLines([block]) : block.text);
  if (code.length > 0) texts.set(`${PROGRAM}.${language}`, onPageLines(code));
  return texts;
}

/**
 * A user's project in which `keyshed` is the built package, with a folder for each example of the given pages.
 * All examples share one compiler, since loading Keyshed's and Node's declarations is the slow part.
 */
export class ExampleRunner {
  private readonly root = mkdtempSync(join(tmpdir(), 'keyshed-docs-'));
  private readonly pages = new Map<string, Example[] | Error>();
  private readonly compiler: ts.Program;

  constructor(pages: Record<string, string>) {
    this.installPackages();
    const sources: string[] = [];
    for (const [page, markdown] of Object.entries(pages)) {
      try {
        const examples = examplesOf(page, markdown);
        this.pages.set(page, examples);
        for (const example of examples) sources.push(...this.write(page, example));
      } catch (error) {
        // Only that page's test fails for it.
        this.pages.set(page, error as Error);
      }
    }
    this.compiler = ts.createProgram(sources, {
      strict: true,
      target: ts.ScriptTarget.ES2023,
      module: ts.ModuleKind.NodeNext,
      types: ['node'],
      typeRoots: [join(this.root, 'node_modules/@types')],
    });
  }

  /** Compiles and runs the page's examples. Each problem starts with the page and the line. */
  async problemsOf(page: string): Promise<string[]> {
    const examples = this.pages.get(page)!;
    if (examples instanceof Error) return [examples.message];
    // A file that several examples use is compiled with each, and reported once.
    const problems = new Set<string>();
    for (const example of examples) {
      const complaints = this.compile(page, example);
      if (complaints.length === 0 && example.code.length > 0) complaints.push(...(await this.run(page, example)));
      for (const complaint of complaints) problems.add(complaint);
    }
    return [...problems];
  }

  remove(): void {
    rmSync(this.root, { recursive: true });
  }

  private installPackages(): void {
    const modules = join(this.root, 'node_modules');
    mkdirSync(join(modules, '.bin'), { recursive: true });
    symlinkSync(inProject(''), join(modules, 'keyshed'));
    for (const name of PACKAGES_FOR_EXAMPLES) symlinkSync(inProject(`node_modules/${name}`), join(modules, name));
    const command = `#!/bin/sh\nexec "${process.execPath}" "${inProject('dist/src/service/main.js')}" "$@"\n`;
    writeFileSync(join(modules, '.bin/keyshed'), command, { mode: 0o755 });
    writeFileSync(join(this.root, 'package.json'), '{"type":"module"}');
  }

  private folderOf(page: string, example: Example): string {
    return join(this.root, page, `line-${example.line}`);
  }

  /** Returns the paths of the TypeScript files that it wrote. */
  private write(page: string, example: Example): string[] {
    for (const [name, text] of filesOf(example)) {
      const path = join(this.folderOf(page, example), name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text);
    }
    return this.sourcesOf(page, example);
  }

  private sourcesOf(page: string, example: Example): string[] {
    const names = [...filesOf(example).keys()].filter((name) => name.endsWith('.ts'));
    return names.map((name) => join(this.folderOf(page, example), name));
  }

  private compile(page: string, example: Example): string[] {
    return this.sourcesOf(page, example).flatMap((path) => {
      const source = this.compiler.getSourceFile(path)!;
      const errors = [
        ...this.compiler.getSyntacticDiagnostics(source),
        ...this.compiler.getSemanticDiagnostics(source),
      ];
      this.compiler.emit(source);
      return errors.map(({ start = 0, messageText }) => {
        const line = source.getLineAndCharacterOfPosition(start).line + 1;
        return `${page}:${line}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
      });
    });
  }

  private async run(page: string, example: Example): Promise<string[]> {
    const [command, ...args] =
      example.language === 'ts' ? [process.execPath, `${PROGRAM}.js`] : ['sh', '-e', `${PROGRAM}.sh`];
    // Without Keyshed's settings every example runs embedded. Offline, `npx` can only run what is installed.
    const inherited = Object.entries(process.env).filter(([name]) => !/^(KEYSHED_|FORCE_COLOR$)/.test(name));
    const env = { ...Object.fromEntries(inherited), npm_config_offline: 'true' };
    const options = { cwd: this.folderOf(page, example), env, timeout: TIME_LIMIT_MS, killSignal: 'SIGKILL' as const };
    return new Promise((resolve) => {
      execFile(command, args, options, (error, stdout, stderr) => {
        const [firstOutput] = example.output;
        const shown = example.output.map(({ text }) => text).join('');
        if (error) {
          const ending = error.killed ? 'did not end' : `exited with ${error.code ?? error.signal}`;
          resolve([`${page}:${example.line}: the example ${ending}:\n${stderr}`]);
        } else if (firstOutput && stdout !== shown) {
          resolve([`${page}:${firstOutput.line}: the page shows\n${shown}but the example prints\n${stdout}`]);
        } else {
          resolve([]);
        }
      });
    });
  }
}
