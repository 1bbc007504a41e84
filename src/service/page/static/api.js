// The routes and their JSON are described in src/service/http/job-view.ts.

/** This is longer than the server waits for Kafka, Redis or its worker processes, so the server's error comes first. */
const TIMEOUT_MILLIS = 25_000;

/**
 * Fetches a route's JSON. On failure it throws an Error whose message can be shown to the user. The error has a `code`
 * if the worker itself answered.
 */
export async function ask(route, query = {}) {
  // The URL is relative to the page, so that it works behind a proxy's path prefix. The base leaves out any credentials
  // in the page's address, because fetch refuses a URL that has them.
  const url = new URL(`api/${route}?${new URLSearchParams(query)}`, location.origin + location.pathname);
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MILLIS) }).catch(() => {
    throw new Error('The connection to the worker is lost.');
  });
  const body = await response.json().catch(() => undefined);
  if (response.ok && body) return body;
  if (response.status === 401) throw new Error('The worker refuses the token. Reload the page to give it again.');
  const { code, message = `The worker cannot be reached (status ${response.status}).` } = body?.error ?? {};
  throw Object.assign(new Error(message), { code });
}
