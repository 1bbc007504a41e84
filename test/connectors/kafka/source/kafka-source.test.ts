import { describe, expect, it } from 'vitest';
import { json, kafkaSource } from '../../../../src/index.js';

describe('startFrom', () => {
  it.each(['beginning', -1, 1.5, new Date(NaN)])('cannot be %s', (startFrom) => {
    expect(() => kafkaSource({ topic: 't', format: json(), startFrom: startFrom as never })).toThrow(
      /startFrom of kafkaSource/,
    );
  });
});
