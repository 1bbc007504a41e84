import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

interface PageAsset {
  /** The value of the Content-Type header. */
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

/** The page's files, by the path of their URL. A request can only pick from this map, so it can reach no other file. */
const FILES = new Map([
  ...readdirSync(STATIC).map((name) => [name === 'index.html' ? '/' : `/page/${name}`, join(STATIC, name)] as const),
  ['/page/lib/dagre.js', inPackage('@dagrejs/dagre', 'dist/dagre.esm.js')],
  ['/page/lib/uplot.js', inPackage('uplot', 'dist/uPlot.esm.js')],
  ['/page/lib/uplot.css', inPackage('uplot', 'dist/uPlot.min.css')],
]);

const loaded = new Map<string, PageAsset>();

/**
 * Returns the page for `/`, or one of the files that the page loads. The server's Content-Security-Policy forbids
 * inline scripts, inline styles and other origins, so all that the page needs must be served from here.
 */
export function pageAsset(path: string): PageAsset | undefined {
  const file = FILES.get(path);
  if (file && !loaded.has(path)) {
    loaded.set(path, { type: `${TYPES[extname(file)]}; charset=utf-8`, body: readFileSync(file) });
  }
  return loaded.get(path);
}
