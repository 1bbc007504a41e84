import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { type AddressInfo, createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { discardingSink, StreamExecutionEnvironment } from 'keyshed';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { checkAccess, isLoopback } from '../../../src/service/http/access.js';
import { Feed } from '../../runtime/support/feed.js';
import { failure, SOON } from '../../runtime/support/jobs.js';
import { freePort } from '../../services/system/ports.js';

afterEach(() => void vi.unstubAllEnvs());

/** A program that calls `env.execute` for each name, with these variables set. Each job counts the words of its feed. */
async function program(names: string[], variables: Record<string, string> = {}) {
  const port = await freePort();
  for (const [name, value] of Object.entries({ KEYSHED_HTTP_PORT: String(port), ...variables }))
    vi.stubEnv(name, value);
  const start = (name: string) => {
    const feed = new Feed<string>();
    const env = StreamExecutionEnvironment.createLocalEnvironment();
    env
      .fromSource(feed.source)
      .keyBy((word) => word)
      .fold(0, (count) => count + 1)
      .sinkTo(discardingSink());
    const done = env.execute(name);
    onTestFinished(async () => void (feed.end(), await done.catch(() => {})));
    return { feed, done };
  };
  const ask = async (path: string, headers: Record<string, string> = {}, method = 'GET') => {
    const sent = request({ host: '127.0.0.1', port, path, headers, method, agent: false }).end();
    const [response] = (await once(sent, 'response')) as [IncomingMessage];
    return { status: response.statusCode, headers: response.headers, body: await text(response) };
  };
  const jobs = names.map(start);
  await expect.poll(async () => (await ask('/readyz')).body, SOON).toBe('ok\n');
  return { jobs, start, ask, json: async (path: string) => JSON.parse((await ask(path)).body) };
}

describe('a program with KEYSHED_HTTP_PORT', () => {
  it('serves all its jobs on one port, from the start of the first to the end of the last', async () => {
    const { jobs, start, ask, json } = await program(['one', '../two?']);
    jobs[1]!.feed.addValues(['a&b', 'a&b']);
    const state = `/api/state?${new URLSearchParams({ job: '../two?', key: 'a&b' })}`;
    await expect.poll(() => json(state), SOON).toMatchObject({ states: [{ items: [{ value: 2 }] }] });
    expect(await json('/api/jobs')).toEqual({ jobs: ['one', '../two?'] });
    expect(await json('/api/job?name=one')).toMatchObject({
      mode: 'embedded',
      state: 'running',
      queryable: [{ operator: 'fold-1', keyType: 'undeclared' }],
      stages: [{ chains: [[{ role: 'source' }]] }, { chains: [[{ kind: 'fold' }, { role: 'sink' }]] }],
    });

    await (jobs[1]!.feed.end(), jobs[1]!.done);
    expect(await json('/api/job?name=..%2Ftwo%3F')).toMatchObject({ state: 'ended', totals: { recordsOut: 2 } });
    expect(await json(state)).toMatchObject({ error: { code: 'JOB_NOT_RUNNING' } });
    expect(await ask('/readyz')).toMatchObject({ status: 200 });

    await (jobs[0]!.feed.end(), jobs[0]!.done);
    await expect(ask('/healthz')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
    start('three');
    await expect.poll(() => json('/api/jobs'), SOON).toEqual({ jobs: ['three'] });
  });

  it('gives metrics by task, with names escaped and no key in them', async () => {
    const { jobs, ask } = await program(['a "b"\n\\']);
    jobs[0]!.feed.addValues(['private-key', 'private-key', 'other']);
    const labels = '{job_name="a \\"b\\"\\n\\\\",stage="fold-1",subtask="0"}';
    await expect
      .poll(async () => (await ask('/metrics')).body, SOON)
      .toContain(`keyshed_records_out_total${labels} 3\n`);
    const { body, headers } = await ask('/metrics');
    expect(headers['content-type']).toContain('text/plain; version=0.0.4');
    expect(body).toContain(`keyshed_cache_hits_total${labels} 3\n`);
    expect(body).toContain('# TYPE keyshed_restarts_total counter\n');
    expect(body).not.toContain('private-key');
  });

  it('says what is wrong with a request, and only reads', async () => {
    const { ask } = await program(['one', 'two']);
    const refusals = [
      ['/api/job', 400, "Name the job. This worker has 'one', 'two'."],
      ['/api/job?name=three', 404, "no job 'three'"],
      ['/api/state?job=one', 400, 'Give the key'],
      ['/api/state?job=one&key=a&operator=x', 400, 'It has fold-1'],
      ['/constructor', 404, '/healthz'],
      ['/%zz/../package.json', 404, '/healthz'],
    ] as const;
    for (const [path, status, message] of refusals)
      expect(await ask(path), path).toMatchObject({ status, body: expect.stringContaining(message) });
    for (const method of ['POST', 'PUT', 'DELETE', 'OPTIONS'])
      expect(await ask('/api/jobs', {}, method)).toMatchObject({ status: 405, headers: { allow: 'GET, HEAD' } });
    expect(await ask('/healthz', {}, 'HEAD')).toMatchObject({ status: 200, body: '' });
  });

  it('serves the page under a policy that allows nothing inline and no other origin', async () => {
    const { status, headers } = await (await program(['one'])).ask('/');
    expect([status, headers['content-type']]).toEqual([200, 'text/html; charset=utf-8']);
    expect(headers['content-security-policy']).toMatch(/^default-src 'none';.*frame-ancestors 'none'/);
    expect(headers['content-security-policy']).not.toMatch(/unsafe|\*|https?:/);
    expect(headers).not.toHaveProperty('access-control-allow-origin');
  });

  it('answers only under a loopback name', async () => {
    const { ask } = await program(['one']);
    for (const host of ['localhost', 'LOCALHOST:80', '127.0.0.1:1', '[::1]:8080'])
      expect((await ask('/api/jobs', { host })).status, host).toBe(200);
    for (const host of ['site.example', 'localhost.example', '127.0.0.1.example:80', 'localhost:80@site.example'])
      for (const path of ['/', '/api/jobs', '/metrics']) expect((await ask(path, { host })).status, host).toBe(403);
  });

  it('wants a token that is set, from a program or from a browser', async () => {
    const { ask } = await program(['one'], { KEYSHED_HTTP_TOKEN: 'open:sesame' });
    const basic = (pair: string) => `Basic ${Buffer.from(pair).toString('base64')}`;
    for (const path of ['/', '/api/jobs', '/api/job', '/api/state?key=a']) {
      for (const authorization of ['', 'Bearer open', 'Bearer open:sesame2', basic('open:sesame'), 'open:sesame']) {
        const { status, headers, body } = await ask(path, { authorization });
        expect([status, headers['www-authenticate']?.slice(0, 6)]).toEqual([401, 'Basic ']);
        expect(body).not.toContain('sesame');
      }
      for (const authorization of ['Bearer open:sesame', basic('anyone:open:sesame')])
        expect((await ask(path, { authorization, host: 'proxy.example' })).status).toBe(200);
    }
    for (const path of ['/healthz', '/metrics']) expect((await ask(path)).status).toBe(200);
  });

  it('fails before its job starts if the port is taken', async () => {
    const { start } = await program(['one']);
    const other = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void other.close());
    await once(other, 'listening');
    vi.stubEnv('KEYSHED_HTTP_PORT', String((other.address() as AddressInfo).port));
    const { done, feed } = start('two');
    await expect(done).rejects.toMatchObject(failure('INVALID_ARGUMENT', 'is in use'));
    expect(feed.polls).toBe(0);
  });
});

// Tests listen on loopback only, so this is shown without a socket.
describe('off loopback', () => {
  const host = 'worker-3.example:8080';

  it('is any address that other machines may reach', () => {
    expect(['0.0.0.0', '::', '10.0.0.7', '::ffff:10.0.0.7', '127.example'].filter(isLoopback)).toEqual([]);
    expect(['127.0.0.1', '127.8.0.1', '::1', '::ffff:127.0.0.1'].every(isLoopback)).toBe(true);
  });

  it.each([undefined, 'sesame'])('health and metrics answer under any name, with the token %s', (token) => {
    expect(() => checkAccess({ loopback: false, token }, { host }, true)).not.toThrow();
  });

  it('all else is refused while no token is set, whatever the request claims', () => {
    for (const headers of [{ host }, { host: 'localhost' }, { authorization: 'Bearer undefined' }, {}])
      expect(() => checkAccess({ loopback: false, token: undefined }, headers, false)).toThrow(
        'Set KEYSHED_HTTP_TOKEN',
      );
  });

  it('all else needs the token that is set', () => {
    const gate = { loopback: false, token: 'sesame' };
    expect(() => checkAccess(gate, { host: 'localhost' }, false)).toThrow('Give KEYSHED_HTTP_TOKEN');
    expect(() => checkAccess(gate, { host, authorization: 'bearer sesame' }, false)).not.toThrow();
  });
});
