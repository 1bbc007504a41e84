// One worker of a job with large state: each key holds 200 bytes and a timer. It runs with the default settings.
import { json, kafkaSink, kafkaSource, StreamExecutionEnvironment, Types } from 'keyshed';
import { measure } from './measure.mjs';

const noteOf = (user) => user.padEnd(200, '.');

await measure(async ({ brokers, redisUrl, name, keys, probes }) => {
  const env = StreamExecutionEnvironment.createRemoteEnvironment({ brokers, redisUrl });
  // Every key comes twice, so far apart that the second visit must read it from Redis. If there is a topic of probes,
  // that unbounded input keeps the job running.
  const visits = env
    .fromSequence(0, 2 * keys - 1)
    .map((n) => ({ user: `user-${n % keys}`, report: n === 2 * keys - 1 }));
  const input = probes ? visits.union(env.fromSource(kafkaSource({ topic: probes, format: json() }))) : visits;
  let intactKeys = 0;
  input
    .keyBy((visit) => visit.user, Types.STRING)
    .process({
      processElement({ user, report }, context, out) {
        const state = context.getState('profile');
        const profile = state.value() ?? { visits: 0, note: noteOf(user) };
        profile.visits++;
        state.update(profile);
        context.timerService.registerEventTimeTimer(1);
        if (report) out.collect({ user, visits: profile.visits });
      },
      onTimer(_time, context) {
        const state = context.getState('profile');
        const { visits, note } = state.value();
        if (visits === 2 && note === noteOf(context.currentKey)) intactKeys++;
        state.clear();
      },
    })
    .sinkTo(kafkaSink({ topic: name, format: json(), partitions: 1 }));
  const started = performance.now();
  await env.execute(name);
  if (intactKeys !== keys) throw new Error(`Only ${intactKeys} of ${keys} keys came through whole.`);
  return { seconds: (performance.now() - started) / 1000 };
});
