import { defineJob, fileSink, fileSource, json, kafkaSink } from 'keyshed';

/** Numbers each airport's flights, so that a record that is lost or repeated shows. Tasks 2 to 4 write the files. */
export default defineJob('numbering', (env, params) => {
  env.setParallelism(3);
  const numbered = env
    .fromSource(fileSource({ path: params.input, columns: { origin: 'string' } }))
    .map(({ origin }) => ({ origin, number: 1 }))
    .setParallelism(1)
    .keyBy(({ origin }) => origin)
    .reduce((last, flight) => ({ ...flight, number: last.number + 1 }));
  numbered.sinkTo(fileSink({ path: `${params.folder}/out.jsonl` }));
  numbered.sinkTo(fileSink({ path: `${params.folder}/out.csv` }));
  numbered.sinkTo(kafkaSink({ topic: params.topic!, format: json() }));
});
