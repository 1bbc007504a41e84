// The Docker route, against a mock of the engine. This shows what the set-up asks for, and how it meets failures.
// It cannot show that the images work.
import { writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { MockEngine } from './mock-engine.js';
import { runScript, tempFolder } from './run-script.js';
import { cacheRoot } from './system/cache.js';

/** The empty home folder hides a ~/.testcontainers.properties, which could name a real engine. */
function withDocker(script: string, env: NodeJS.ProcessEnv) {
  const cleared = Object.keys(process.env).filter((name) => /DOCKER|^TESTCONTAINERS_/.test(name));
  return runScript(`const { startKafka, startRedis } = await load('./index.ts'); ${script}`, {
    ...Object.fromEntries(cleared.map((name) => [name, undefined])),
    HOME: tempFolder(),
    XDG_CACHE_HOME: dirname(cacheRoot),
    ...env,
  });
}

it('says why Kafka did not start in Docker, removes what it made there, and starts a process', async () => {
  const engine = await MockEngine.start('refused');
  const script = `
    const { connectKafka } = await load('../../dist/connectors/kafka/client/kafka-log.js');
    const kafka = await startKafka();
    const log = await connectKafka({ brokers: kafka.brokers, logger: console });
    const { partitions } = await log.ensureTopic({ topic: 'made', partitions: 2 });
    console.log(partitions, 'partitions; next time no Docker for', process.env.KEYSHED_TEST_FAILED_IN_DOCKER);
    await log.close();
    await kafka.stop();`;
  const { failed, stdout, stderr } = await withDocker(script, { DOCKER_HOST: engine.address });
  expect(failed, stderr).toBe(false);
  expect(stderr).toMatch(/Kafka did not start in Docker\..*no space left on device\nStarting Kafka without Docker/);
  expect(stdout).toContain('2 partitions; next time no Docker for Kafka');
  expect(engine.created).toEqual([expect.stringContaining('apache/kafka')]);
  expect([...engine.containers.keys(), ...engine.networks]).toEqual([]);
});

it("fails with the container's log, and cleans up, if KEYSHED_TEST_DOCKER=1 insists on Docker", async () => {
  const engine = await MockEngine.start('exits');
  const env = { DOCKER_HOST: engine.address, KEYSHED_TEST_DOCKER: '1' };
  const { failed, stderr } = await withDocker('await startRedis();', env);
  expect(failed).toBe(true);
  expect(stderr).toContain('stopped while starting.\nIts log ends:\nout of memory\nUnset KEYSHED_TEST_DOCKER');
  expect([engine.created.length, engine.containers.size]).toEqual([1, 0]);
});

it('gives both reasons if a server starts by neither route', async () => {
  const engine = await MockEngine.start('exits');
  const script = "await startRedis({ args: ['--no-such-option', '1'] }).catch((error) => console.log(error.message));";
  const { stdout } = await withDocker(script, { DOCKER_HOST: engine.address });
  expect(stdout).toMatch(/out of memory\nIt did not start without Docker either\. .*Redis/);
});

it("finds the engine by Docker's context, and waits until a container answers, also after a restart", async () => {
  const [engine, folder] = [await MockEngine.start('serves'), tempFolder()];
  writeFileSync(join(folder, 'docker'), `#!/bin/sh\n[ "$1" = context ] && echo ${engine.address}`, { mode: 0o755 });
  const script = `
    const [{ connect }, { text }] = [await import('node:net'), await import('node:stream/consumers')];
    const redis = await startRedis();
    const ping = () => {
      const socket = connect(redis.port, '127.0.0.1');
      socket.write('PING');
      return text(socket).then((reply) => console.log(reply.trim()), (error) => console.log(error.code));
    };
    await ping();
    await redis.halt();
    await ping();
    await redis.restart();
    await ping();
    await redis.stop();`;
  const env = { PATH: folder + delimiter + process.env.PATH, KEYSHED_TEST_DOCKER: '1' };
  const { stdout, stderr } = await withDocker(script, env);
  expect(stdout, stderr).toBe('+PONG\nECONNREFUSED\n+PONG\n');
  expect([engine.created.length, engine.containers.size]).toEqual([1, 0]);
});

it('does not use an engine that is reached through ssh, whose ports would be on another machine', async () => {
  const engine = await MockEngine.start('serves');
  const env = { DOCKER_HOST: engine.address.replace('tcp:', 'ssh:'), KEYSHED_TEST_DOCKER: '1' };
  expect((await withDocker('await startRedis();', env)).stderr).toContain('The Docker engine is on another host');
  expect(engine.created).toEqual([]);
});
