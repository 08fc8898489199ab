const SOURCES = import.meta.glob<string>('../examples/*.ts', { query: '?raw', import: 'default', eager: true });

const TITLES = {
  'first-job': 'A first job',
  retries: 'Retries',
  progress: 'Progress and cancel',
  thumbnails: 'Image thumbnails',
  cron: 'Cron',
  'rate-limit': 'A rate limit',
  checkpoint: 'A checkpoint',
  cache: 'The cache',
  graph: 'A graph',
  saga: 'A saga',
  approval: 'An approval',
  offline: 'The offline queue',
};

export const EXAMPLES: readonly { title: string; code: string }[] = Object.entries(TITLES).map(([name, title]) => ({
  title,
  code: SOURCES[`../examples/${name}.ts`] as string,
}));
