import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ts from 'typescript';
import { inProject } from '../support/compile.js';
import { type Example, moduleOf } from './examples.js';

/** The declarations that a user's editor reads, by the name under which users import them. */
export const ENTRY_POINTS = new Map([
  ['keyshed', inProject('dist/src/index.d.ts')],
  ['keyshed/testing', inProject('dist/src/testing/index.d.ts')],
]);

const PACKAGES_FOR_EXAMPLES = ['@types', 'zod'];
const TIME_LIMIT_MS = 90_000;

/** Runs the modules named in its arguments one after another, and writes a NUL after the output of each. */
const RUNNER = `
for (const path of process.argv.slice(2)) {
  await import(path).catch((error) => console.log('It throws', String(error)));
  process.stdout.write('\\0');
}`;

/** A user's project in which `keyshed` is the built package, with a module for each example. */
export class EditorProject {
  readonly program: ts.Program;
  private readonly root = mkdtempSync(join(tmpdir(), 'keyshed-editor-'));

  constructor(private readonly examples: readonly Example[]) {
    mkdirSync(join(this.root, 'node_modules'));
    symlinkSync(inProject(''), join(this.root, 'node_modules/keyshed'));
    for (const name of PACKAGES_FOR_EXAMPLES)
      symlinkSync(inProject(`node_modules/${name}`), join(this.root, 'node_modules', name));
    writeFileSync(join(this.root, 'package.json'), '{"type":"module"}');
    writeFileSync(join(this.root, 'runner.js'), RUNNER);

    const exportsByModule = exportedNames();
    for (const example of examples) writeFileSync(this.pathOf(example, 'ts'), moduleOf(example, exportsByModule));
    this.program = ts.createProgram([...ENTRY_POINTS.values(), ...examples.map((one) => this.pathOf(one, 'ts'))], {
      strict: true,
      target: ts.ScriptTarget.ES2023,
      module: ts.ModuleKind.NodeNext,
      types: ['node'],
      typeRoots: [join(this.root, 'node_modules/@types')],
    });
  }

  /** The compiler's errors, each with the file and line of the doc comment. */
  compileErrors(examples: readonly Example[]): string[] {
    return examples.flatMap((example) => {
      const source = this.sourceOf(example);
      const errors = [...this.program.getSyntacticDiagnostics(source), ...this.program.getSemanticDiagnostics(source)];
      return errors.map(({ start = 0, messageText }) => {
        const line = source.getLineAndCharacterOfPosition(start).line + 1;
        return `${example.file}:${line}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
      });
    });
  }

  /** Runs the examples that show their output, all in one process, and describes those that print something else. */
  wrongOutputs(examples: readonly Example[]): string[] {
    const runnable = examples.filter(({ output }) => output !== undefined);
    for (const example of runnable) this.program.emit(this.sourceOf(example));
    const printed = execFileSync(process.execPath, ['runner.js', ...runnable.map((one) => this.pathOf(one, 'js'))], {
      cwd: this.root,
      env: { ...process.env, FORCE_COLOR: '0' },
      encoding: 'utf8',
      stdio: 'pipe',
      timeout: TIME_LIMIT_MS,
      killSignal: 'SIGKILL',
    }).split('\0');
    return runnable.flatMap(({ file, line, output }, index) =>
      printed[index] === output ? [] : [`${file}:${line}: the example shows\n${output}but prints\n${printed[index]}`],
    );
  }

  remove(): void {
    rmSync(this.root, { recursive: true });
  }

  private pathOf(example: Example, extension: 'ts' | 'js'): string {
    return join(this.root, `example-${this.examples.indexOf(example)}.${extension}`);
  }

  private sourceOf(example: Example): ts.SourceFile {
    return this.program.getSourceFile(this.pathOf(example, 'ts'))!;
  }
}

/** The names of all values and types that each entry point exports. Listing them needs no standard library. */
function exportedNames(): Map<string, string[]> {
  const program = ts.createProgram([...ENTRY_POINTS.values()], {
    module: ts.ModuleKind.NodeNext,
    noLib: true,
    types: [],
  });
  const checker = program.getTypeChecker();
  const namesIn = (path: string): string[] =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path)!)!).map(({ name }) => name);
  return new Map(Array.from(ENTRY_POINTS, ([module, path]) => [module, namesIn(path)]));
}
