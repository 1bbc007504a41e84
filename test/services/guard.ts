/** The unit tests run with this variable set to 1 (see vitest.config.ts), and the processes that they start inherit it. */
export const UNIT_TEST = 'KEYSHED_TEST_UNIT';

/**
 * Fails a unit test that asks for something other than Node. It fails even on a machine that has the thing, so that
 * `npm run test:unit` keeps working on machines that do not.
 */
export function forbidInUnitTests(what: string): void {
  if (process.env[UNIT_TEST] !== '1') return;
  throw new Error(
    `A unit test asked for ${what}, but unit tests must run with Node alone. ` +
      'Move the test to a file whose name ends in .servers.test.ts.',
  );
}
