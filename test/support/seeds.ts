/** How many rounds of random input the slow seeded tests try. CI sets 2. */
export const SEEDS = Number(process.env.KEYSHED_TEST_SEEDS ?? 1);
