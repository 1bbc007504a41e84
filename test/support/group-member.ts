import type { GroupMember, GroupOptions, Log } from '../../src/contracts/log.js';

/** A member whose metadata is its name. As leader it tells each member its name and everyone's, as "b of a,b". */
export class NamedMember {
  readonly assignments: string[] = [];
  readonly failures: unknown[] = [];
  readonly member: GroupMember;

  constructor(log: Log, group: string, name: string, overrides: Partial<GroupOptions> = {}) {
    this.member = log.joinGroup({
      group,
      // Longer than any test, so that a rebalance never comes from a timeout unless the test asks for one.
      sessionTimeout: 240_000,
      metadata: () => Buffer.from(name),
      assign: assignNames,
      assigned: (assignment) => this.assignments.push(assignment.toString()),
      failed: (error) => this.failures.push(error),
      ...overrides,
    });
  }

  /** For `expect.poll`. */
  readonly latest = (): string | undefined => this.assignments.at(-1);
}

export const assignNames: GroupOptions['assign'] = (members) => {
  const names = members.map(({ metadata }) => metadata.toString()).sort();
  return new Map(members.map(({ id, metadata }) => [id, Buffer.from(`${metadata.toString()} of ${names.join()}`)]));
};
