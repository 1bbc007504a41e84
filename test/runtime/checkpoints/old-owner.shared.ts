import type { Log } from '../../../src/contracts/log.js';
import { overriding } from '../support/faults.js';

/** The Log of a worker that the group has expelled. It learns so only when it asks whether its tasks are still its own. */
export function expelled(log: Log): Log {
  return overriding(log, {
    joinGroup(options) {
      const member = log.joinGroup({ ...options, group: `${options.group}-old` });
      const nothing = { format: 1, round: 9, tasks: [], workers: 2, heldBy: 'nobody', unserved: [] };
      return {
        leave: () => member.leave(),
        confirm: async () => options.assigned(Buffer.from(JSON.stringify(nothing))),
      };
    },
  });
}
