/**
 * Checks the doc comments that a user's editor shows, against the built package. Everything that a user can reach from
 * `keyshed` or `keyshed/testing` must have one.
 *
 * Each `@example` in src/ and connectors/ has a fenced `ts` block, which is compiled strictly. It may use `env` (a
 * StreamExecutionEnvironment) and any export of `keyshed` or `keyshed/testing` without importing it, and declares
 * anything else that it needs. An example with a `// Prints:` comment is also run, embedded, and must print exactly
 * that. The output stands on the rest of that line, or on the comment lines directly below it.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { inProject, userProject } from '../support/compile.js';
import { EditorProject, ENTRY_POINTS } from './editor-project.js';
import { examplesOf } from './examples.js';
import { undocumented } from './public-surface.js';

const examples = ['src', 'connectors']
  .flatMap((folder) =>
    readdirSync(inProject(folder), { recursive: true, encoding: 'utf8' }).map((name) => `${folder}/${name}`),
  )
  .filter((file) => file.endsWith('.ts'))
  .flatMap((file) => examplesOf(file, readFileSync(inProject(file), 'utf8')));

const commentWith = (...code: string[]): string => ['/**', '@example', '```ts', ...code, '```'].join('\n * ') + '\n */';
const mistyped = examplesOf(
  'mistyped.ts',
  commentWith('const numbers = env.fromElements(1);', "numbers.keyBy('user');"),
);
const misleading = examplesOf(
  'misleading.ts',
  commentWith('env.fromElements(1).print();', 'await env.execute();', '// Prints: 2'),
);

let project: EditorProject;
beforeAll(() => {
  project = new EditorProject([...examples, ...mistyped, ...misleading]);
});
afterAll(() => project.remove());

describe('the public surface', () => {
  it('has a doc comment on every type, function, overload and member', () => {
    expect(undocumented(project.program, [...ENTRY_POINTS.values()], inProject('dist'))).toEqual([]);
  });
});

describe('the check of the public surface', () => {
  it('lists what a user can reach and has no comment, and nothing else', () => {
    const folder = userProject({
      'index.d.ts': "export { Stream, Kinds } from './stream.js';",
      'stream.d.ts': `
        /** Has a comment. */
        export declare class Stream extends Base {
          private hidden;
          /** Only this overload has a comment. */
          window(size: number): Windows;
          window(options: { size: number }): Windows;
        }
        /** Has a comment. */
        export declare const Kinds: { readonly PLAIN: 1 };
        /** Reached only as a base class. */
        declare class Base {
          /** @example new Stream().print() */
          print(): void;
        }
        interface Windows {
          sum(): void;
        }
        export interface Unreachable {
          member: number;
        }`,
    });
    const entryPoints = [join(folder, 'index.d.ts')];
    const program = ts.createProgram(entryPoints, { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });

    expect(undocumented(program, entryPoints, folder)).toEqual([
      'stream.d.ts: Base.print',
      'stream.d.ts: Kinds.PLAIN',
      'stream.d.ts: Stream.window',
      'stream.d.ts: Stream.window.size',
      'stream.d.ts: Windows',
      'stream.d.ts: Windows.sum',
    ]);
  });
});

describe('the examples in doc comments', () => {
  it('compile strictly', () => {
    expect(examples).not.toEqual([]);
    expect(project.compileErrors(examples)).toEqual([]);
  });

  it('print what they show', () => {
    expect(examples.filter(({ output }) => output !== undefined)).not.toEqual([]);
    expect(project.wrongOutputs(examples)).toEqual([]);
  });
});

describe('the check of the examples', () => {
  it('reports a type error at its line in the comment', () => {
    expect(project.compileErrors(mistyped)).toEqual([
      expect.stringMatching(/^mistyped\.ts:5: Argument of type '"user"'/),
    ]);
  });

  it('reports an example that prints something else', () => {
    expect(project.wrongOutputs(misleading)).toEqual(['misleading.ts:4: the example shows\n2\nbut prints\n1\n']);
  });

  it('refuses an example that it could not compile, for lack of a ts block', () => {
    expect(() => examplesOf('bare.ts', '\n/** @example env.fromElements(1) */')).toThrow(/^bare\.ts:2: /);
  });
});
