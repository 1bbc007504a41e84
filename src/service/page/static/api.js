// The routes and their JSON are described in src/service/http/job-view.ts.

/** Longer than the server waits for Kafka, Redis or its worker processes. */
const PATIENCE = 25_000;

/** Throws an Error whose message is for the reader. It has a `code` if the worker answered. */
export async function ask(route, query = {}) {
  // Relative, for a proxy's prefix. A token in the page's own address must stay out, or fetch refuses.
  const url = new URL(`api/${route}?${new URLSearchParams(query)}`, location.origin + location.pathname);
  const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE) }).catch(() => {
    throw new Error('The connection to the worker is lost.');
  });
  const body = await response.json().catch(() => undefined);
  if (response.ok && body) return body;
  if (response.status === 401) throw new Error('The worker refuses the token. Reload the page to give it again.');
  const { code, message = `The worker cannot be reached (status ${response.status}).` } = body?.error ?? {};
  throw Object.assign(new Error(message), { code });
}
