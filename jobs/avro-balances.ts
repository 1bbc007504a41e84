import { avro, defineJob, kafkaSink, kafkaSource, Types } from 'keyshed';

export interface Payment {
  account: string;
  /** A decimal, such as `'-12.30'`. */
  amount: string;
  currency: string;
  at: Date;
}

export interface Balance {
  account: string;
  currency: string;
  balance: string;
  payments: number;
  asOf: Date;
}

const money = { type: 'bytes', logicalType: 'decimal', precision: 24, scale: 2 };
const instant = { type: 'long', logicalType: 'timestamp-millis' };

/**
 * The schema that payments are read with. It has only the fields that this job needs, so producers may write more.
 * `currency` has a default because older producers do not write it.
 */
const payment = {
  type: 'record',
  name: 'shop.Payment',
  fields: [
    { name: 'account', type: 'string' },
    { name: 'amount', type: money },
    { name: 'currency', type: 'string', default: 'EUR' },
    { name: 'at', type: instant },
  ],
};

const balance = {
  type: 'record',
  name: 'shop.Balance',
  fields: [
    { name: 'account', type: 'string' },
    { name: 'currency', type: 'string' },
    { name: 'balance', type: money },
    { name: 'payments', type: 'long' },
    { name: 'asOf', type: instant },
  ],
};

/**
 * Keeps each account's balance in each currency. It needs KEYSHED_SCHEMA_REGISTRY_URL. A message that is not a payment
 * goes to the dead-letter topic unchanged.
 */
export const avroBalances = defineJob('avro-balances', (env, params) => {
  const { payments = 'payments', balances = 'balances', deadLetters = 'payments-dead' } = params;
  env
    .fromSource(
      kafkaSource({ topic: payments, format: avro<Payment>({ schema: payment }), deadLetterTopic: deadLetters }),
    )
    // The amount has exactly the schema's two decimals, so removing its decimal point gives cents.
    .map(({ amount, ...rest }) => ({ ...rest, cents: BigInt(amount.replace('.', '')), count: 1 }))
    .keyBy(({ account, currency }) => `${currency} ${account}`, Types.STRING)
    .reduce((sum, next) => ({
      ...sum,
      cents: sum.cents + next.cents,
      count: sum.count + 1,
      at: next.at > sum.at ? next.at : sum.at,
    }))
    .map(({ account, currency, cents, count, at }): Balance => ({
      account,
      currency,
      balance: `${cents}e-2`,
      payments: count,
      asOf: at,
    }))
    .sinkTo(
      kafkaSink({
        topic: balances,
        format: avro<Balance>({ schema: balance }),
        key: ({ account }) => account,
        keyFormat: avro<string>({ schema: 'string' }),
      }),
    );
});
