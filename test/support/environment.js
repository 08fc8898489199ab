import { fileURLToPath } from 'node:url';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** The variables with which Node starts sooner, for the test workers and every process that they start. */
export function quickEnvironment() {
  const { NODE_OPTIONS = '', NODE_EXTRA_CA_CERTS = '' } = process.env;
  const quickStart = process.versions.node.startsWith('20.')
    ? { NODE_OPTIONS: `${NODE_OPTIONS} --require ${JSON.stringify(pathOf('quick-start.cjs'))}` }
    : { NODE_COMPILE_CACHE: pathOf('../../node_modules/.cache/node') };
  return {
    ...quickStart,
    // Node parses these as it starts, and only a test that installs from the registry needs them.
    NODE_EXTRA_CA_CERTS: '',
    PLAIN_ENVIRONMENT: JSON.stringify({ NODE_OPTIONS, NODE_EXTRA_CA_CERTS }),
  };
}

/** The environment with Node's options and certificates as the user has them. */
export const plainEnvironment = () => ({ ...process.env, ...JSON.parse(process.env.PLAIN_ENVIRONMENT ?? '{}') });
