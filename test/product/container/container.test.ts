import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import type { SensorReading } from '../../../jobs/sensors.js';
import { SPELLINGS } from '../../../src/entry/settings/table.js';
import { brokers, redisUrl } from '../../services/addresses.js';
import { startRedis } from '../../services/index.js';
import { run, tryRun } from '../../services/system/commands.js';
import { inProject } from '../../support/compile.js';
import { unique } from '../../support/unique.js';
import { type Container, Image } from './image.js';
import { recordsOf } from './topics.js';

interface Service {
  command: string[];
  environment: Record<string, string>;
  ports: string[];
  healthcheck?: { test: string[] };
}

const { services } = parse(readFileSync(inProject('docker-compose.yml'), 'utf8'), { merge: true }) as {
  services: Record<'feed' | 'shuffle' | 'hottest' | 'kafka' | 'redis' | 'registry', Service>;
};

let image: Image;
beforeAll(async () => void (image = await Image.build(inProject(''))), 900_000);

describe('the image', { timeout: 300_000 }, () => {
  it('is not root, and holds no secret', () => {
    expect(image.user).toMatch(/^[1-9]\d*:/);
    expect(SPELLINGS.filter(({ secret, variable }) => secret && variable in image.variables)).toEqual([]);
  });

  it('refuses to run embedded, unless told to', async () => {
    const { process } = await image.run();
    expect(await process.ended).toBe(2);
    expect(JSON.parse(process.stderr).message).toContain('forbids the embedded mode');
    const demo = await image.run(['demo'], { KEYSHED_REQUIRE_SERVERS: 'false' });
    expect((await demo.process.succeeds()).stdout).toContain('embedded');
  });

  it('is healthy while its command runs, and stops in good order on SIGTERM', async () => {
    const command = [...image.command, '--as', unique('job'), '--param', `topic=${unique('unwritten')}`];
    const container = await image.run(command, { KEYSHED_KAFKA_BROKERS: brokers.join(), KEYSHED_REDIS_URL: redisUrl });
    await container.healthy();
    await container.until(() => expect(container.process.stderr).toMatch(/wait/i));
    expect(await container.process.kill('SIGTERM')).toBe(0);
    expect(await container.check()).toBe(1);
  });
});

describe('the compose file', { timeout: 600_000 }, () => {
  it('publishes ports on loopback only, and none for a worker that would keep it from scaling', async () => {
    for (const [name, { ports }] of Object.entries(services)) {
      const hostPort = ['feed', 'shuffle', 'hottest'].includes(name) ? '' : '\\d+';
      expect(ports).toEqual([expect.stringMatching(`^127\\.0\\.0\\.1:${hostPort}:\\d+$`)]);
    }
    // It needs no engine, but not every Docker client has it.
    if (await tryRun('docker', ['compose', 'version']))
      await run('docker', ['compose', 'config'], { cwd: inProject('') });
  });

  it('points the workers at the addresses where its servers listen', () => {
    const { KEYSHED_KAFKA_BROKERS: broker, KEYSHED_SCHEMA_REGISTRY_URL: registry } = services.hottest.environment;
    expect(services.kafka.environment.KAFKA_ADVERTISED_LISTENERS!.split(/,?\w+:\/\//)).toContain(broker);
    expect(services.registry.environment.SCHEMA_REGISTRY_LISTENERS!.replace('0.0.0.0', 'registry')).toBe(registry);
  });

  it('runs the feed through both jobs of the shuffle, with a second worker for the last', async () => {
    const redis = await startRedis({ args: services.redis.command.slice(1) });
    onTestFinished(() => redis.stop());
    const id = unique('compose');
    const params = [...['readings', 'topic', 'results'].map((name) => `${name}=${id}-${name}`), 'window=2s'];
    // No job of the file uses the registry, and the shell has no token.
    const here: Record<string, string> = {
      'kafka:19092': brokers.join(),
      'redis://redis:6379': redis.url,
      'http://registry:8081': '',
      '${KEYSHED_HTTP_TOKEN:-}': '',
    };
    const containers: Container[] = [];
    async function up(name: keyof typeof services): Promise<Container> {
      const { command, environment, healthcheck } = services[name];
      const container = await image.run(
        [...command, '--as', `${id}-${name}`, ...params.flatMap((param) => ['--param', param])],
        Object.fromEntries(Object.entries(environment).map(([variable, value]) => [variable, here[value] ?? value])),
      );
      containers.push(container);
      await container.healthy(healthcheck?.test.slice(1));
      return container;
    }

    await up('feed');
    const [, first, second] = await Promise.all([up('shuffle'), up('hottest'), up('hottest')]);
    for (const worker of [first, second])
      await worker.until(() => expect(worker.process.stderr).toContain('has 2 workers, and this one runs'));
    const results = () => recordsOf<SensorReading>(`${id}-results`);
    await first.until(async () => expect(new Set((await results()).map(({ sensor }) => sensor)).size).toBe(24));
    expect((await fetch(`http://127.0.0.1:${first.port}/readyz`)).status).toBe(200);
    expect(await Promise.all(containers.map(({ process }) => process.kill('SIGTERM')))).toEqual([0, 0, 0, 0]);

    const windowOf = ({ sensor, time }: SensorReading) => `${sensor} ${Math.floor(time / 2000)}`;
    const hottest = new Map<string, number>();
    for (const reading of await recordsOf<SensorReading>(`${id}-readings`))
      hottest.set(windowOf(reading), Math.max(reading.fahrenheit, hottest.get(windowOf(reading)) ?? -Infinity));
    const found = await results();
    expect(found.map(({ fahrenheit }) => fahrenheit)).toEqual(found.map((result) => hottest.get(windowOf(result))));
    expect(new Set(found.map(windowOf)).size).toBe(found.length);

    const log = containers.flatMap(({ process }) => process.stderr.trimEnd().split('\n'));
    expect(log.map((line) => JSON.parse(line)).filter(({ level }) => level === 'error')).toEqual([]);
  });
});
