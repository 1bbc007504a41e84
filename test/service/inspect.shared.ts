import type { Place, Placed } from '../connectors/kafka/support/placing.js';

export const range = (length: number): number[] => [...Array(length).keys()];
export const USERS = range(60).map((n) => `user ${n}`);

export const visits = (place: Place, users = USERS, partitions = 4): Placed[] =>
  users.map((key, n) => ({ key, value: { n, user: key }, partition: place(Buffer.from(key), partitions) }));
