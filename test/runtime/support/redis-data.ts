// A job's data in the real Redis, seen from outside.
import { Redis } from 'ioredis';
import { onTestFinished } from 'vitest';
import { redisUrl } from '../../services/addresses.js';

export type Backup = [key: string, dump: Buffer][];

export class RedisData {
  readonly client = new Redis(redisUrl);

  constructor(private readonly job: string) {
    onTestFinished(() => this.client.disconnect());
  }

  keys(): Promise<string[]> {
    return this.client.keys(`keyshed:{${this.job}[/}]*`);
  }

  async backUp(): Promise<Backup> {
    return Promise.all((await this.keys()).map(async (key) => [key, await this.client.dumpBuffer(key)] as Backup[0]));
  }

  /** In one step, as a failover would. An empty backup wipes the job. */
  async restore(backup: Backup): Promise<void> {
    const transaction = this.client.multi().del(await this.keys());
    for (const [key, dump] of backup) transaction.restore(key, 0, dump, 'REPLACE');
    await transaction.exec();
  }

  /** The fields of all key groups, apart from their versions. */
  async stateFields(): Promise<{ key: string; field: string }[]> {
    const keys = (await this.keys()).filter((key) => key.endsWith(':state'));
    const fields = await Promise.all(
      keys.map(async (key) => (await this.client.hkeys(key)).map((field) => ({ key, field }))),
    );
    return fields.flat().filter(({ field }) => field !== 'version');
  }
}
