import type { NextConfig } from 'next';

// Tidework needs no setting.
export default {
  output: 'standalone',
  // This example sits inside another project, so it names its own root, and lets Next write no files into it.
  outputFileTracingRoot: __dirname,
  agentRules: false,
  experimental: { agentUpgrade: false },
} satisfies NextConfig;
