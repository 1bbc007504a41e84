import { show } from '../../base/show.js';
import { fullerName, nearName } from './suggestions.js';
import { SPELLINGS } from './table.js';

/** Set for the processes of `--workers`, which also stop if their parent dies. */
export const CHILD_MARK = 'KEYSHED_CHILD_PROCESS';

/** Kubernetes describes each service to every pod, and a service may be called keyshed, or even keyshed-http. */
export function isInjected(name: string, value: string): boolean {
  if (name.endsWith('_PORT') && /^(tcp|udp|sctp):\/\//.test(value)) return true;
  return /_(SERVICE_(HOST|PORT(_\w+)?)|PORT_\d+_(TCP|UDP|SCTP)(_PROTO|_PORT|_ADDR)?)$/.test(name);
}

interface UnknownVariable {
  readonly message: string;
  /** So near a setting's name that the setting was meant. Any other name may belong to the user's own code. */
  readonly mistyped: boolean;
}

/** The variables that look like settings and are none. Their values are not shown. */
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
