// The rules of docs/reference/architecture.md. Imports of types count too.
import { dirname } from 'node:path/posix';

/** Each imports only those below it. */
const PARTS = ['cli', 'ui', 'remote', 'adapters', 'plugins', 'testing', 'data', 'core'];

/** The layers of the core. Each imports only those below it. */
const LAYERS = ['app', 'features', 'tasks', 'worker', 'plugins', 'queue', 'model', 'contracts', 'base'];

/** A folder's own files put its subfolders together. These subfolders build on their parent's files instead. */
const BUILD_ON_PARENT = [
  'core/base/call-sites',
  'core/base/codec',
  'core/base/options',
  'core/features/workflows/graphs',
  'core/model/tasks',
  'data/formats/csv',
  'remote/client',
  'remote/server',
  'ui/dashboard/views/job',
];

const oneWay = (root, folders) =>
  folders.slice(1).map((folder, index) => ({
    name: 'layers-point-one-way',
    from: { path: `^${root}/${folder}/` },
    to: { path: `^${root}/(${folders.slice(0, index + 1).join('|')})/` },
  }));

const rules = [
  ...oneWay('src', PARTS),
  ...oneWay('src/core', LAYERS),
  {
    name: 'features-are-apart',
    from: { path: '^src/core/features/([^/]+)/' },
    to: { path: '^src/core/features/', pathNot: '^src/core/features/$1/' },
  },
  {
    name: 'every-folder-is-a-layer',
    from: { path: '^src/core/[^/]+/', pathNot: `^src/core/(${LAYERS.join('|')})/` },
    to: {},
  },
  ...[1, 2, 3].map((depth) => ({
    name: 'no-circle-with-a-parent',
    from: { path: `^(src/.+)${'/[^/]+'.repeat(depth + 1)}$`, pathNot: `^src/(${BUILD_ON_PARENT.join('|')})/` },
    to: { path: '^$1/[^/]+$' },
  })),
  ...BUILD_ON_PARENT.map((folder) => ({
    name: 'no-circle-with-a-parent',
    from: { path: `^src/${dirname(folder)}/[^/]+$` },
    to: { path: `^src/${folder}/` },
  })),
  { name: 'no-circle-of-files', from: {}, to: { circular: true } },
  { name: 'no-circle-of-folders', scope: 'folder', from: {}, to: { circular: true } },
];

export default {
  forbidden: rules.map((rule) => ({ ...rule, severity: 'error' })),
  options: { includeOnly: '^src/', tsPreCompilationDeps: true },
};
