import { byId, html, show } from './dom.js';
import { ago, bytes, compact, count, duration, instant, number, rate } from './format.js';

export function showTotals({ totals, at }) {
  const { lag, watermark, checkpoint, lateRecords, skippedRecords, deadLetters } = totals;
  const [day, time] = instant(watermark).split('T');
  const tiles = [
    ['In', rate(totals.inRate), count(totals.recordsIn, 'record')],
    ['Out', rate(totals.outRate), count(totals.recordsOut, 'record')],
    ['Lag', compact(lag), lag === null ? 'reads no topic' : 'offsets to read'],
    ['Watermark', time?.slice(0, 8) ?? day, time ? `${day} UTC` : ''],
    [
      'Last checkpoint',
      duration(checkpoint?.millis),
      checkpoint ? `${bytes(checkpoint.bytes)}, ${ago(checkpoint.at, at)}` : 'none yet',
    ],
    ['Late records', compact(lateRecords), `${number(skippedRecords)} skipped, ${count(deadLetters, 'dead letter')}`],
    ['Restarts', number(totals.restarts), 'from a checkpoint'],
  ];
  show(
    byId('totals'),
    tiles.map(([name, figure, note]) =>
      html('div', html('dt', name), html('dd.figure', figure), html('dd.quiet', note)),
    ),
  );
}
