import { readFileSync, rmSync } from 'node:fs';
import { defineConfig } from 'tsup';
import { writeCommonJs } from './scripts/build/commonjs.js';
import { inlineLibraries } from './scripts/build/inline.js';

/** The source file of each entry point, by the name of its declarations. */
const ENTRY_POINTS = {
  index: 'src/core/index.ts',
  browser: 'src/adapters/browser/index.ts',
  worker: 'src/adapters/browser/worker.ts',
  'service-worker': 'src/adapters/browser/service-worker.ts',
  node: 'src/adapters/node/index.ts',
  sqlite: 'src/adapters/sqlite/index.ts',
  postgres: 'src/adapters/postgres/index.ts',
  server: 'src/remote/server/index.ts',
  client: 'src/remote/client/index.ts',
  react: 'src/ui/bindings/react.ts',
  vue: 'src/ui/bindings/vue.ts',
  dashboard: 'src/ui/dashboard/index.ts',
  data: 'src/data/index.ts',
  prometheus: 'src/plugins/prometheus/index.ts',
  opentelemetry: 'src/plugins/opentelemetry.ts',
  testing: 'src/testing/index.ts',
};

// The two builds run side by side, so neither may clean the folder.
rmSync('dist', { recursive: true, force: true });

export default defineConfig([
  {
    // One output file per source file, which lets users' bundlers drop and split by module.
    entry: ['src/**/*.{ts,tsx}'],
    esbuildPlugins: [
      {
        name: 'keep-modules-apart',
        setup(build) {
          build.onResolve({ filter: /./ }, ({ path, kind }) =>
            kind === 'entry-point' ? undefined : { path: path.replace(/\.tsx?$/, '.js'), external: true },
          );
        },
      },
    ],
    format: 'esm',
    target: 'es2022',
    splitting: false,
    removeNodeProtocol: false,
    async onSuccess() {
      await inlineLibraries(JSON.parse(readFileSync('package.json', 'utf8')));
      await writeCommonJs();
    },
  },
  {
    entry: ENTRY_POINTS,
    outDir: 'dist/cjs',
    format: 'esm',
    // `npm run typecheck` does the checking, which here would slow every install from git.
    dts: { only: true, compilerOptions: { noCheck: true, stripInternal: true } },
  },
]);
