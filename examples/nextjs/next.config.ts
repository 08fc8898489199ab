import type { NextConfig } from 'next';

// Tidework needs no setting. This example sits inside another project, so it names its own root.
export default { output: 'standalone', outputFileTracingRoot: __dirname, agentRules: false } satisfies NextConfig;
