import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

interface PageAsset {
  /** Its Content-Type. */
  readonly type: string;
  readonly body: Uint8Array;
}

const TYPES: Record<string, string> = {
  '.html': 'text/html',
  '.css': 'text/css',
  '.js': 'text/javascript',
  '.svg': 'image/svg+xml',
};

const STATIC = fileURLToPath(new URL('static', import.meta.url));

function inPackage(name: string, file: string): string {
  return join(dirname(createRequire(import.meta.url).resolve(`${name}/package.json`)), file);
}

/** By the path of their URL. A request only picks from this list, so it cannot name any other file. */
const FILES = new Map([
  ...readdirSync(STATIC).map((name) => [name === 'index.html' ? '/' : `/page/${name}`, join(STATIC, name)] as const),
  ['/page/lib/dagre.js', inPackage('@dagrejs/dagre', 'dist/dagre.esm.js')],
  ['/page/lib/uplot.js', inPackage('uplot', 'dist/uPlot.esm.js')],
  ['/page/lib/uplot.css', inPackage('uplot', 'dist/uPlot.min.css')],
]);

const loaded = new Map<string, PageAsset>();

/** The page at `/`, and what it loads. The server's policy allows no inline script or style, and no other origin. */
export function pageAsset(path: string): PageAsset | undefined {
  const file = FILES.get(path);
  if (file && !loaded.has(path)) {
    loaded.set(path, { type: `${TYPES[extname(file)]}; charset=utf-8`, body: readFileSync(file) });
  }
  return loaded.get(path);
}
