// Plain JavaScript, since the builds of the playground and the site read it too.

/** What the visitor's code may import. */
export const MODULE_NAMES = [
  'tidework',
  'tidework/browser',
  'tidework/client',
  'tidework/data',
  'tidework/server',
  'tidework/testing',
  'zod',
];

/** The code runs in a Web Worker. */
export const COMPILER_OPTIONS = {
  target: 'es2023',
  lib: ['es2023', 'webworker', 'webworker.iterable', 'webworker.asynciterable'],
  types: [],
  module: 'esnext',
  moduleResolution: 'bundler',
  moduleDetection: 'force',
  baseUrl: '/',
  paths: { tidework: ['dist/index.d.ts'], 'tidework/*': ['dist/*.d.ts'] },
  strict: true,
  skipLibCheck: true,
};
