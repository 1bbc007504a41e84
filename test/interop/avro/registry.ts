// A real schema registry for tests: Apicurio, in memory, through its implementation of Confluent's API.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from '../../services/system/cache.js';
import { progress, run } from '../../services/system/commands.js';
import { startDaemon } from '../../services/system/daemon.js';
import { jdkProgram } from '../../services/system/java.js';
import { copyArtifact } from '../../services/system/maven.js';
import { freePort, LOOPBACK } from '../../services/system/ports.js';
import { Resources } from '../../services/system/resources.js';

const APICURIO_VERSION = '2.3.1.Final';

export const JVM_OPTIONS = ['-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-XX:-UsePerfData', '-Xmx400m'];

export interface Registry {
  /** For `KEYSHED_SCHEMA_REGISTRY_URL`. */
  readonly url: string;
  /** Calls the API with none of Keyshed's code, and throws for a status of 400 or more. */
  call<Answer = unknown>(method: string, path: string, body?: object): Promise<Answer>;
  /** Gives the schema's id. */
  register(subject: string, schema: unknown, references?: readonly object[]): Promise<number>;
  /** Stops the registry, which forgets everything. */
  stop(): Promise<void>;
}

/** Starts an empty registry on a free loopback port. That takes some seconds, so start one for a whole test file. */
export async function startRegistry(): Promise<Registry> {
  const home = await cached(`apicurio-${APICURIO_VERSION}`, async (folder, scratch) => {
    progress(`Fetching Apicurio Registry ${APICURIO_VERSION} with Maven (first use only)`);
    const download = join(scratch, 'download');
    await copyArtifact(`io.apicurio:apicurio-registry-app:${APICURIO_VERSION}:tar.gz:all`, download, scratch);
    await run('tar', ['-xzf', join(download, (await readdir(download))[0]!), '-C', folder]);
  });
  return Resources.acquire(async (resources) => {
    const [port, folder] = [await freePort(), await resources.folder('registry')];
    const settings = [`-Dquarkus.http.host=${LOOPBACK}`, `-Dquarkus.http.port=${port}`, `-Djava.io.tmpdir=${folder}`];
    const jar = join(home, `apicurio-registry-app-${APICURIO_VERSION}-runner.jar`);
    const args = [...JVM_OPTIONS, ...settings, '-jar', jar];
    const logFile = join(folder, 'registry.log');
    await startDaemon(
      { name: 'Apicurio Registry', command: await jdkProgram('java'), args, logFile, ready: /Listening on/ },
      resources,
    );

    const url = `http://${LOOPBACK}:${port}/apis/ccompat/v6`;
    async function call<Answer>(method: string, path: string, body?: object): Promise<Answer> {
      const headers = { 'content-type': 'application/vnd.schemaregistry.v1+json' };
      const response = await fetch(url + path, { method, headers, body: body && JSON.stringify(body) });
      if (!response.ok) throw new Error(`${method} ${path}: ${response.status} ${await response.text()}`);
      return (await response.json()) as Answer;
    }
    return {
      url,
      call,
      async register(subject, schema, references) {
        const path = `/subjects/${encodeURIComponent(subject)}/versions`;
        return (await call<{ id: number }>('POST', path, { schema: JSON.stringify(schema), references })).id;
      },
      stop: () => resources.release(),
    };
  });
}
