import pipeline from '../../examples/data-pipeline/pipeline.ts?raw';

const SOURCES = import.meta.glob<string>('../examples/*.ts', { query: '?raw', import: 'default', eager: true });

const TITLES = {
  'first-job': 'A first job',
  retries: 'Retries',
  progress: 'Progress and cancel',
  outbox: 'A device and a server',
  fallback: 'A fallback to the device',
  stream: 'A streamed answer',
  thumbnails: 'Image thumbnails',
  cron: 'Cron',
  'rate-limit': 'A rate limit',
  fairness: 'Fair tenants',
  checkpoint: 'A checkpoint',
  cache: 'The cache',
  graph: 'A graph',
  saga: 'A saga',
  approval: 'An approval',
  offline: 'Waiting for the network',
  'data-pipeline': 'A data pipeline',
};

/** The editor holds one file, so the example that shares its workflow with Node gets the text of that. */
function inOneFile(code: string): string {
  return code.replace(/import \{ Dataset \}.*\nimport \{ pipeline \}.*\n/, () => pipeline);
}

export const EXAMPLES: readonly { title: string; code: string }[] = Object.entries(TITLES).map(([name, title]) => ({
  title,
  code: inOneFile(SOURCES[`../examples/${name}.ts`] as string),
}));
