// The import directions, as rules for dependency-cruiser.

const RUNTIME_INTERFACES = '^src/runtime/(log|store|source|sink|operator)\\.ts$';

/** Lowest first. A layer imports only from itself and from those before it. */
const LAYERS = [
  { name: 'base', path: '^src/base/' },
  { name: 'keys', path: '^src/keys/' },
  { name: 'time', path: '^src/time/' },
  { name: 'state', path: '^src/state/', mayAlsoImport: '^src/runtime/store\\.ts$' },
  { name: 'runtime-interfaces', path: RUNTIME_INTERFACES },
  { name: 'operators', path: '^src/operators/' },
  { name: 'plan', path: '^src/plan/' },
  { name: 'runtime', path: `(?!${RUNTIME_INTERFACES})^src/runtime/` },
  { name: 'api', path: '^src/api/' },
  { name: 'connectors', path: '^connectors/' },
  { name: 'entry-points', path: '^src/(index\\.ts$|entry/|service/|testing/)', mayAlsoImport: '^jobs/' },
];

const PRODUCT = '^(src|connectors)/';
const npmPackage = (name) => `(^|/)node_modules/${name}/`;

const directions = LAYERS.map(({ name, path, mayAlsoImport = [] }, index) => ({
  name: `${name}-imports-downwards`,
  comment: `The order is: ${LAYERS.map((layer) => layer.name).join(' < ')}.`,
  from: { path },
  to: {
    path: '^(src|connectors|jobs|test|bench)/',
    pathNot: LAYERS.slice(0, index + 1)
      .map((layer) => layer.path)
      .concat(mayAlsoImport),
  },
}));

const rules = [
  ...directions,
  {
    name: 'every-file-has-a-layer',
    comment: 'Move the file, or give its folder a place in .ci/import-directions.mjs.',
    from: { path: PRODUCT, pathNot: LAYERS.map((layer) => layer.path) },
    to: {},
  },
  {
    name: 'no-cycles',
    comment: 'A cycle is fine only if an `import type` breaks it.',
    from: { path: '^(src|connectors|jobs)/' },
    to: { circular: true, viaOnly: { dependencyTypesNot: ['type-only', 'type-import'] } },
  },
  {
    name: 'kafkajs-only-in-its-client',
    from: { pathNot: '^connectors/kafka/client/' },
    to: { path: npmPackage('kafkajs') },
  },
  {
    name: 'ioredis-only-in-its-connector',
    from: { pathNot: '^connectors/redis/' },
    to: { path: npmPackage('ioredis') },
  },
  {
    name: 'jobs-import-as-users-do',
    comment: "A job imports only 'keyshed', other files of jobs/ and Node's own modules.",
    from: { path: '^jobs/' },
    to: { pathNot: ['^jobs/', '^src/index\\.ts$'], dependencyTypesNot: ['core'] },
  },
  {
    name: 'jobs-import-keyshed-by-name',
    from: { path: '^jobs/' },
    to: { path: '^src/index\\.ts$', dependencyTypesNot: ['aliased-tsconfig'] },
  },
  {
    name: 'no-development-dependencies',
    comment: 'Users do not have them.',
    from: { path: PRODUCT },
    to: { dependencyTypes: ['npm-dev', 'npm-no-pkg'] },
  },
  {
    name: 'every-import-resolves',
    comment: 'The other rules cannot judge an import that leads nowhere.',
    from: {},
    to: { couldNotResolve: true },
  },
];

export default {
  forbidden: rules.map((rule) => ({ severity: 'error', ...rule })),
  options: {
    // These run in a browser or in a user's project.
    exclude: { path: '^src/.*/static/' },
    doNotFollow: { path: 'node_modules' },
    tsConfig: { fileName: 'tsconfig.json' },
    // Imports of types obey the directions too.
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'require', 'node', 'default'] },
  },
};
