import { show } from '../../base/show.js';
import { fullerName, nearName } from './suggestions.js';
import { SPELLINGS } from './table.js';

/** The variable that marks a child process of `--workers`. Such a process stops if its parent dies. */
export const CHILD_MARK = 'KEYSHED_CHILD_PROCESS';

/**
 * Whether Kubernetes set this variable. It gives each pod variables such as `<SERVICE>_PORT` for every service, so a
 * service that is called keyshed or keyshed-http yields names that look like settings.
 */
export function isInjected(name: string, value: string): boolean {
  if (name.endsWith('_PORT') && /^(tcp|udp|sctp):\/\//.test(value)) return true;
  return /_(SERVICE_(HOST|PORT(_\w+)?)|PORT_\d+_(TCP|UDP|SCTP)(_PROTO|_PORT|_ADDR)?)$/.test(name);
}

interface UnknownVariable {
  readonly message: string;
  /** True if the name is so close to a setting's that it must be a typo. Other names may belong to the user's code. */
  readonly mistyped: boolean;
}

/** Finds the variables that start with KEYSHED_ but are not settings. The messages never show their values. */
export function unknownVariables(): UnknownVariable[] {
  const known = SPELLINGS.map(({ variable }) => variable);
  return Object.entries(process.env).flatMap(([name, value = '']) => {
    if (!/^KEYSHED_(?!TEST_)/i.test(name) || value.trim() === '' || isInjected(name, value)) return [];
    if (name === CHILD_MARK || known.includes(name)) return [];
    const near = nearName(name.toUpperCase(), known);
    const meant = near ?? fullerName(name.toUpperCase(), known);
    const advice = meant ? `Did you mean ${meant}?` : 'keyshed run --help lists them.';
    return [
      {
        message: `${/^\w+$/.test(name) ? name : show(name)} is not a setting. ${advice}`,
        mistyped: near !== undefined,
      },
    ];
  });
}
