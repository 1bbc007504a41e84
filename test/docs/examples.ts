/** Reads the examples out of a Markdown page. The comment at the top of `docs.test.ts` gives the rules. */

export interface Block {
  /** The page's line, counted from 1, on which the block's text starts. */
  line: number;
  language: string;
  /** The words after the language, such as `output` or `file=orders.jsonl`. */
  tags: string[];
  text: string;
}

export interface Example {
  line: number;
  /** A TypeScript program, or shell commands. A `ts` file that nothing runs is an example with no code. */
  language: 'ts' | 'sh';
  code: Block[];
  output: Block[];
  files: Map<string, Block>;
}

const FENCED = /^( *)```(\w*)([^\n]*)\n(.*?)^\1```$/gms;
const STARTS_WITH_IMPORT = /^(\/\/.*\n)*import\b/;

export function blocksOf(markdown: string): Block[] {
  return Array.from(markdown.matchAll(FENCED), ({ 1: indent, 2: language, 3: tags, 4: text, index }) => ({
    line: markdown.slice(0, index).split('\n').length + 1,
    language: language!,
    tags: tags!.split(' ').filter(Boolean),
    text: text!.replace(new RegExp(`^${indent}`, 'gm'), ''),
  }));
}

export const fileNameOf = (block: Block): string | undefined =>
  block.tags.find((tag) => tag.startsWith('file='))?.slice('file='.length);

export function examplesOf(page: string, markdown: string): Example[] {
  const blocks = blocksOf(markdown);
  const examples: Omit<Example, 'files'>[] = [];
  const start = (language: Example['language'], { line }: Block, code: Block[]) =>
    examples.push({ line, language, code, output: [] });
  const lastOf = (block: Block, languages: string[], complaint: string) => {
    const example = examples.findLast(({ language, code }) => languages.includes(language) && code.length > 0);
    if (!example) throw new Error(`${page}:${block.line}: ${complaint}`);
    return example;
  };

  for (const block of blocks) {
    if (fileNameOf(block)) {
      if (block.language === 'ts') start('ts', block, []);
    } else if (block.language === 'ts') {
      if (STARTS_WITH_IMPORT.test(block.text)) start('ts', block, [block]);
      else lastOf(block, ['ts'], 'this block has no import, and there is no program to continue').code.push(block);
    } else if (block.language === 'sh' && block.tags.includes('run')) {
      start('sh', block, [block]);
    } else if (block.tags.includes('output')) {
      lastOf(block, ['ts', 'sh'], 'this output has no program before it').output.push(block);
    }
  }
  return examples.map((example) => {
    const lastLine = Math.max(example.line, ...[...example.code, ...example.output].map(({ line }) => line));
    return { ...example, files: filesAt(blocks, lastLine) };
  });
}

/** Each file of the page in its newest version at that line, or in its first version if it only comes later. */
export function filesAt(blocks: Block[], line: number): Map<string, Block> {
  const files = new Map<string, Block>();
  for (const block of blocks) {
    const name = fileNameOf(block);
    if (name && (block.line <= line || !files.has(name))) files.set(name, block);
  }
  return files;
}
