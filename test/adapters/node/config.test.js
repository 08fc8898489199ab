import { join } from 'node:path';
import { inspect } from 'node:util';
import { loadConfig } from 'tidework/node';
import { expect, test } from 'vitest';
import { newFolder, writeFiles } from '../../support/folders.js';

const load = (files, options) =>
  loadConfig({ cwd: writeFiles(newFolder(), { 'package.json': '{}', ...files }), env: {}, ...options });

test('overrides beat variables, which beat .env, a profile, the file and the defaults', async () => {
  const file =
    'namespace="file"\nthreads=1\nconcurrency=1\nport=1\nhost="file"\n[profiles.prod]\nthreads=2\nconcurrency=2\nport=2\nhost="prod"';
  const config = await load(
    {
      'tidework.config.toml': file,
      '.env': 'TIDEWORK_PROFILE=prod\nTIDEWORK_THREADS=3\nTIDEWORK_CONCURRENCY=3\nTIDEWORK_PORT=3',
    },
    { env: { TIDEWORK_THREADS: '4', TIDEWORK_CONCURRENCY: '4' }, overrides: { threads: 5 } },
  );
  expect(Object.fromEntries(config.explain().map(({ name, value, source }) => [name, [value, source]]))).toMatchObject({
    threads: [5, 'override'],
    concurrency: [4, 'TIDEWORK_CONCURRENCY'],
    port: [3, '.env:4'],
    host: ['prod', 'tidework.config.toml:10 (profile prod)'],
    namespace: ['file', 'tidework.config.toml:1'],
    lease: ['30s', 'default'],
  });
});

test('an override gives a new object', async () => {
  const config = await load({});
  expect([config.with({ concurrency: 3 }).concurrency, config.concurrency]).toEqual([3, 10]);
  expect(() => config.with({ concurency: 3 })).toThrow('Did you mean "concurrency"?');
  expect(() => config.queues.push('a')).toThrow(TypeError);
});

const EXPECTED = {
  store: 'sqlite:C:\\my jobs\\new#1.db',
  version: '1.10',
  queues: ['a', 'é b'],
  scheduler: false,
  threads: 2,
};

const FILES = {
  'tidework.config.toml': `# note\nstore = 'sqlite:C:\\my jobs\\new#1.db' # note\nversion = "1.10"\nqueues = ["a", "é b"]\nscheduler = false\nthreads = "2"\n`,
  'tidework.config.yaml': `---\n# note\nstore: sqlite:C:\\my jobs\\new#1.db # note\nversion: 1.10\nqueues:\n  - a\n  - é b\nscheduler: no\nthreads: 2\nresults:\n`,
  'tidework.config.json': `{ // note\n"store": "sqlite:C:\\\\my jobs\\\\new#1.db",\n"version": "1.10", "queues": ["a", "é b"], "scheduler": false, "threads": 2,\n}\n`,
  'tidework.config.ini': `; note\n[tidework]\nStore = sqlite:C:\\my jobs\\new#1.db ; note\nversion=1.10\nqueues = a, é b\nscheduler = off\nthreads: 2\n`,
  '.env': `# note\nexport TIDEWORK_STORE="sqlite:C:\\my jobs\\new#1.db" # note\nV=1.10\nTIDEWORK_VERSION=\${V}\nnot ours\nKEY="two\nlines"\n TIDEWORK_QUEUES = 'a,é b'\nTIDEWORK_SCHEDULER=0\nTIDEWORK_THREADS=2 # note`,
};

const SAVED = {
  plain: (text) => text,
  'with a mark and CRLF': (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`,
  'as UTF-16': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'as big-endian UTF-16 with no mark': (text) => Buffer.from(text, 'utf16le').swap16(),
};

test.for(Object.keys(FILES).flatMap((name) => Object.keys(SAVED).map((how) => [name, how])))(
  '%s gives the same settings when saved %s',
  async ([name, how]) => expect({ ...(await load({ [name]: SAVED[how](FILES[name]) })) }).toMatchObject(EXPECTED),
);

test.for([
  [
    'tidework.config.toml',
    '\n# concurency = 1\nconcurency = 1',
    ':3: There is no setting "concurency". Did you mean "concurrency"?',
  ],
  ['tidework.config.toml', '\nstore = "sqlite:C:\\new\\tasks"', ':2: "store" holds a control character'],
  ['tidework.config.toml', '\ntoken = sesame', ':2: this is not TOML'],
  ['tidework.config.toml', 'version = 1.10', ':1: "version" is text, so put it in quotes'],
  ['tidework.config.toml', 'log_level = "info"\nlogLevel = "warn"', ':2: "logLevel" and "log_level" are one setting'],
  ['tidework.config.toml', '[profiles.a]\nlease = "soon"', ':2: "lease" must be a duration'],
  ['tidework.config.toml', '[profile.a]\nthreads = 1', ':1: "profile" names the one to use'],
  ['tidework.config.yaml', 'threads: 1\nthreads: 2', ':2: this is not YAML'],
  ['tidework.config.json', '{ "threads": 1,\n"threads": 2 }', ':2: "threads" is given twice'],
  ['tidework.config.json', '[]', ':1: The file must be an object'],
  ['tidework.config.ini', 'threads = 1\nscheduler', ':2: this line is not of the form name = value'],
  ['tidework.config.ini', 'namespace = “shop”', ':1: "namespace" is in curly quotes'],
  ['tidework.config.ini', Buffer.from('\nnamespace = café', 'latin1'), ':2: it is not UTF-8'],
  ['.env', 'TIDEWORK_THREADS=1\nTIDEWORK_THREADS=2', ':2: TIDEWORK_THREADS has another value on line 1'],
  ['.env', '\nTIDEWORK_TOKEN="sesame', ':2: the quotes around the value of TIDEWORK_TOKEN do not match'],
  ['.env', 'TIDEWORK_STOR=memory:', ':1: There is no setting TIDEWORK_STOR. Did you mean TIDEWORK_STORE?'],
  ['.env', `TIDEWORK_STORE=\${DATABASE}`, ':1: TIDEWORK_STORE uses DATABASE, which is not set'],
])('what is wrong or ambiguous is refused with its file and line: %s %#', async ([name, text, message]) => {
  const error = await load({ [name]: text }).catch((error) => error);
  expect(error.message).toContain(name + message);
  expect(error.message).not.toContain('sesame');
});

test('two settings files, or an unknown profile, are refused', async () => {
  await expect(load({ 'tidework.config.toml': '', 'tidework.config.ini': '' })).rejects.toThrow('has both');
  await expect(load({ 'tidework.config.ini': '[profiles.prod]\nport=1' }, { profile: 'prd' })).rejects.toThrow(
    'Did you mean "prod"?',
  );
});

test('the variables that Kubernetes and users set are not taken for settings', async () => {
  const env = {
    TIDEWORK_PORT: 'tcp://10.0.0.1:80',
    TIDEWORK_SERVICE_HOST: 'x',
    TIDEWORK_SECRET_KEY: 'x',
    TIDEWORK_HOME: 'x',
  };
  expect((await load({}, { env })).port).toBe(8700);
});

test('from a subfolder, paths start at the settings file', async () => {
  const root = writeFiles(newFolder(), {
    'tidework.config.json': '{ "store": "sqlite:my jobs.db", "tasks": "a.ts" }',
    'deep/er': '',
  });
  const config = await loadConfig({ cwd: join(root, 'deep'), env: {} });
  expect([(await config.appOptions()).store, config.taskFiles()]).toEqual([
    `sqlite:${root}/my jobs.db`,
    [join(root, 'a.ts')],
  ]);
});

test('secrets are there to use, and hidden wherever the settings are printed', async () => {
  const text =
    'store: postgres://me:hun/ter@2@db/x?password=hunter3\ntoken: sesame\nplugin:\n  mail:\n    apiKey: hunter4';
  const config = await load({ 'tidework.config.yaml': text });
  expect(config.token).toBe('sesame');
  expect(inspect(config, { depth: 9 }) + JSON.stringify([config, config.explain()])).not.toMatch(/hun|ter@|sesame/);
});
