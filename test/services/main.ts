import { down, up } from './standing.js';
import { progress } from './system/commands.js';

const USAGE = `Usage: npm run -s services -- <command>

  up     start Kafka and Redis unless they run, and print their settings
  down   stop them and remove their data`;

const command = process.argv.slice(2).join(' ');
try {
  if (command === 'up') {
    const { brokers, redisUrl } = await up();
    process.stdout.write(`KEYSHED_KAFKA_BROKERS=${brokers}\nKEYSHED_REDIS_URL=${redisUrl}\n`);
  } else if (command === 'down') {
    progress((await down()) ? 'Stopped Kafka and Redis' : 'No servers were running for this checkout');
  } else {
    progress(USAGE);
    process.exitCode = 2;
  }
} catch (error) {
  progress((error as Error).message);
  process.exitCode = 1;
}
