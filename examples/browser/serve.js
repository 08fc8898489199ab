// Bundles this example and serves it on loopback. Set PORT to choose the port.
import { fileURLToPath } from 'node:url';
import { context } from 'esbuild';

const folder = fileURLToPath(new URL('.', import.meta.url));
const bundler = await context({
  absWorkingDir: folder,
  entryPoints: ['main.ts', 'worker.ts'],
  bundle: true,
  format: 'esm',
  outdir: folder,
  write: false,
});
const { port } = await bundler.serve({ servedir: folder, host: '127.0.0.1', port: Number(process.env.PORT ?? 8000) });
console.log(`Open http://127.0.0.1:${port}/`);
