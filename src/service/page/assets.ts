export interface PageAsset {
  /** Its Content-Type. */
  readonly type: string;
  readonly body: string | Uint8Array;
}

const INDEX = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>Keyshed</title>
<h1>Keyshed</h1>
<p><a href="api/jobs">Jobs</a>, <a href="metrics">metrics</a></p>
</html>
`;

/** The page at `/`, and what it loads. The server's policy allows no inline script or style, and no other origin. */
export function pageAsset(path: string): PageAsset | undefined {
  return path === '/' ? { type: 'text/html; charset=utf-8', body: INDEX } : undefined;
}
