// The import directions, as rules for dependency-cruiser.

/** The files in a folder and in all folders below it. */
const inside = (folder) => `^${folder}/`;
/** The files that lie directly in a folder. */
const atTopOf = (folder) => `^${folder}/[^/]+$`;
const npmPackage = (name) => `(^|/)node_modules/${name}/`;

/** What a connector may use: the contracts and all below them, but no operator and nothing of the engine. */
const FOUNDATION = ['base', 'values', 'keys', 'time', 'state', 'contracts'];
const RUNTIME = [
  'context',
  'exchange',
  'event-time',
  'checkpoints',
  'generations',
  'monitoring',
  'task',
  'workers',
  'queries',
];

const layerIn = (parent) => (name) => ({ name, path: inside(`${parent}/${name}`) });

/** The layers of the core, lowest first. A layer imports only from itself and from those before it. */
const CORE = [
  ...[...FOUNDATION, 'operators', 'plan'].map(layerIn('src')),
  ...RUNTIME.map(layerIn('src/runtime')),
  { name: 'runtime', path: atTopOf('src/runtime') },
  layerIn('src')('api'),
];
const CONNECTORS = { name: 'connectors', path: inside('connectors') };
/** These join the core to the connectors. They include the example jobs, which the demo runs. */
const ENTRY_POINTS = {
  name: 'entry-points',
  path: [atTopOf('src'), ...['src/entry', 'src/service', 'src/testing', 'jobs'].map(inside)].join('|'),
};
const LAYERS = [...CORE, CONNECTORS, ENTRY_POINTS];

const PRODUCT = '^(src|connectors)/';

const directions = LAYERS.map((layer, index) => {
  const below = LAYERS.slice(0, layer === CONNECTORS ? FOUNDATION.length : index);
  return {
    name: `${layer.name}-imports-downwards`,
    comment: `It may import only from: ${[layer, ...below].map(({ name }) => name).join(', ')}.`,
    from: { path: layer.path },
    to: { path: '^(src|connectors|jobs|test|bench)/', pathNot: [layer, ...below].map(({ path }) => path) },
  };
});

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
    name: 'no-cycles-of-types',
    comment: 'Move the shared type to a file of its own. Only the stream classes, which return each other, are exempt.',
    from: { path: PRODUCT, pathNot: inside('src/api') },
    to: { circular: true },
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
