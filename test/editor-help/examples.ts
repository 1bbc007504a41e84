import ts from 'typescript';

/** One `@example` of a doc comment. */
export interface Example {
  /** The file that holds the comment, and the line (counted from 1) on which the example's code starts. */
  readonly file: string;
  readonly line: number;
  readonly code: string;
  /** What the example says that it prints. Undefined if it has no `// Prints:` comment. */
  readonly output: string | undefined;
}

const DOC_COMMENT = /\/\*\*.*?\*\//gs;
/** The text of an `@example` tag, which ends at the next tag or with the comment. */
const EXAMPLE_TAG = /@example\b.*?(?=\n *\* @\w|$)/gs;
const TS_BLOCK = /(?<=```ts\n).*?(?=^ *\* ```)/gms;
/** `// Prints:`, then either one line of output, or the comment lines directly below. */
const PRINTS = /\/\/ Prints:(?: (.*)|((?:\n *\/\/.*)+))/g;

/** Finds the examples in a source file. Throws for an `@example` with no `ts` block, which would go unchecked. */
export function examplesOf(file: string, source: string): Example[] {
  const lineAt = (index: number): number => source.slice(0, index).split('\n').length;
  return [...source.matchAll(DOC_COMMENT)].flatMap((comment) =>
    [...comment[0].matchAll(EXAMPLE_TAG)].flatMap((tag) => {
      const start = comment.index + tag.index;
      const blocks = [...tag[0].matchAll(TS_BLOCK)];
      if (blocks.length === 0) throw new Error(`${file}:${lineAt(start)}: this @example has no fenced ts block`);
      return blocks.map((block) => {
        const code = block[0].replace(/^ *\* ?/gm, '');
        return { file, line: lineAt(start + block.index), code, output: outputShownIn(code) };
      });
    }),
  );
}

function outputShownIn(code: string): string | undefined {
  const parts = Array.from(
    code.matchAll(PRINTS),
    ([, line, lines]) => line ?? lines!.replace(/\n *\/\/ ?/g, '\n').slice(1),
  );
  return parts.length === 0 ? undefined : `${parts.join('\n')}\n`;
}

/**
 * Makes a module of the example by adding `env` and the imports that it may leave out. They all go on the module's
 * first line, and the example keeps the line numbers that it has in its source file.
 */
export function moduleOf({ code, line }: Example, exportsByModule: ReadonlyMap<string, readonly string[]>): string {
  const declared = topLevelNamesOf(code);
  const words = new Set(code.match(/\w+/g));
  const isMissing = (name: string): boolean => words.has(name) && !declared.has(name);
  const additions = Array.from(
    exportsByModule,
    ([module, names]) => `import { ${names.filter(isMissing).join(', ')} } from '${module}';`,
  );
  if (isMissing('env'))
    additions.push("const env = (await import('keyshed')).StreamExecutionEnvironment.createLocalEnvironment();");
  return additions.join(' ') + '\n'.repeat(line - 1) + code;
}

function topLevelNamesOf(code: string): Set<string> {
  const names = new Set<string>();
  const visit = (node: ts.Node): void => {
    const name = ts.getNameOfDeclaration(node as ts.Declaration);
    if (name && ts.isIdentifier(name)) names.add(name.text);
    else if (!ts.isBlock(node) && !ts.isExpression(node)) ts.forEachChild(node, visit);
    if (ts.isImportClause(node) && node.namedBindings) visit(node.namedBindings);
  };
  for (const statement of ts.createSourceFile('example.ts', code, ts.ScriptTarget.Latest, true).statements)
    if (!ts.isExpressionStatement(statement)) visit(statement);
  return names;
}
