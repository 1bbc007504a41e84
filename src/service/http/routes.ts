import type { IncomingMessage } from 'node:http';
import { checkAccess, type Gate } from './access.js';
import type { JobList, Refusal } from './job-view.js';
import { refusalOf, Refused, type Watched } from './watched.js';

interface Reply {
  readonly status?: number;
  readonly type: string;
  readonly body: string | Uint8Array;
}

type Routes = Record<string, (watched: Watched, query: URLSearchParams) => Promise<Reply>>;

/** These routes need no token. */
const OPEN_ROUTES: Routes = {
  '/healthz': async (watched) => healthReply(await watched.health()),
  '/readyz': async (watched) => healthReply(await watched.readiness()),
  '/metrics': async (watched) => (await import('./metrics.js')).metricsOf(await watched.figures()),
};

/** These routes can show users' data, so they need the token or a loopback address, as the page does. */
const GUARDED_ROUTES: Routes = {
  '/api/jobs': async (watched) => json({ jobs: await watched.jobs() } satisfies JobList),
  '/api/job': async (watched, query) => json(await watched.view({ job: query.get('name') ?? undefined })),
  '/api/state': async (watched, query) => {
    const key = query.get('key');
    if (key === null) throw new Refused(400, 'INVALID_ARGUMENT', 'Give the key, as in /api/state?job=hottest&key=s1.');
    const [job, operator] = [query.get('job') ?? undefined, query.get('operator') || undefined];
    return json(await watched.state({ job, key, operator }));
  },
};

/** Answers one request. It never throws: an error becomes a reply with an error status. */
export async function replyTo(request: IncomingMessage, watched: Watched, gate: Gate): Promise<Reply> {
  try {
    const [, path = '', query] = /^(\/[^?]*)\??(.*)$/s.exec(request.url!) ?? [];
    const isOpen = Object.hasOwn(OPEN_ROUTES, path);
    checkAccess(gate, request.headers, isOpen);
    if (request.method !== 'GET' && request.method !== 'HEAD')
      throw new Refused(405, 'READ_ONLY', 'This server only reads, so it takes only GET and HEAD.');
    const route = isOpen ? OPEN_ROUTES[path] : Object.hasOwn(GUARDED_ROUTES, path) && GUARDED_ROUTES[path];
    if (route) return await route(watched, new URLSearchParams(query));
    const asset = (await import('../page/assets.js')).pageAsset(path);
    if (asset) return asset;
    throw new Refused(
      404,
      'NOT_FOUND',
      `The routes are /, ${Object.keys({ ...OPEN_ROUTES, ...GUARDED_ROUTES }).join(', ')}.`,
    );
  } catch (error) {
    const { status, code, message } = refusalOf(error);
    return { status, ...json({ error: { code, message } } satisfies Refusal) };
  }
}

function healthReply(problems: readonly string[]): Reply {
  const body = `${problems.join('\n') || 'ok'}\n`;
  return { status: problems.length > 0 ? 503 : 200, type: 'text/plain; charset=utf-8', body };
}

function json(value: object): Reply {
  return { type: 'application/json; charset=utf-8', body: `${JSON.stringify(value)}\n` };
}
