import { defineConfig } from 'tsup';

export default defineConfig({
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
  dts: {
    // `npm run typecheck` does that, and here it would slow every install from git.
    compilerOptions: { noCheck: true },
    entry: {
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
    },
  },
  format: 'esm',
  target: 'es2022',
  splitting: false,
  removeNodeProtocol: false,
  clean: true,
});
