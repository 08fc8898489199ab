import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: { include: ['test/other-browsers/*.test.js'], server: { deps: { external: [/\/dist\//] } } },
});
