import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newFolder, root } from '../support/folders.js';
import { linesOf, logs, newProject } from '../support/projects.js';

const withFlows = (files) => newProject({ 'flows.ts': readFileSync(join(root, 'test/fixtures/flows.ts')), ...files });
const REGRESSION = 'run flows.ts regression --x [-3,0,3] --y [7,4,-2]';

test('a workflow runs with no configuration, from flags, a file or stdin', async () => {
  const project = withFlows({ 'in put.yaml': 'x: [-3, 0, 3]\ny: [0]\n' });
  const answer = { slope: -1.5, intercept: 3 };
  expect(await project.json(REGRESSION)).toEqual(answer);
  expect(await project.json(['run', '--input', 'in put.yaml', 'flows.ts', 'regression', '--y=[7,4,-2]'])).toEqual(
    answer,
  );
  const stdin = Buffer.from('\ufeff{ "x": [-3, 0, 3],\r\n "y": [7, 4, -2] }', 'utf16le');
  expect(await project.json('run --input - flows.ts regression', { stdin })).toEqual(answer);
});

test("run leaves behind no schedule of its file's launch plans", async () => {
  const project = newProject({
    'plans.ts': `import { launchPlan, task } from 'tidework';
      export const echo = task({ name: 'echo' }, (n) => n);
      export const nightly = launchPlan(echo, { name: 'nightly', schedule: { cron: '@daily' } });`,
  });
  expect([await project.json('run plans.ts echo 1'), await project.json('schedules --json')]).toEqual([1, []]);
});

test('stdout holds only the result, and the log is JSON lines', async () => {
  const { stdout, stderr } = await withFlows().run('run flows.ts post --zip 01234');
  expect(JSON.parse(stdout)).toEqual({ zip: '01234', weight: 1 });
  expect(linesOf(stderr.replace('noise\n', ''))).toContainEqual(
    expect.objectContaining({ level: 'info', message: 'posting', task: 'post', data: { zip: '01234' } }),
  );
});

test('--help after a name lists its fields', async () => {
  const { stdout } = await withFlows().run('run flows.ts post --help');
  expect(stdout).toMatch(/Posts a parcel[^$]*--zip +string +\(required\) +Where it goes\n +--weight +number +1\n/);
  expect(stdout).toMatch(/--sendBy +land\|sea/);
});

test('on a terminal, a workflow shows a tree of its steps, in colour unless NO_COLOR is set', async () => {
  const project = withFlows();
  const [coloured, plain] = await Promise.all([
    project.onTerminal(REGRESSION),
    project.onTerminal(REGRESSION, { NO_COLOR: '1' }),
  ]);
  expect(coloured.stdout).toContain('\x1b[32m✔');
  expect(plain.stdout).toMatch(/✔ regression succeeded[^$]*├─ ✔ slope[^$]*└─ ✔ intercept/);
  expect(plain.stdout).not.toMatch(/\[\d+m/);
});

test.for([
  ['run flows.ts regresion', 'Did you mean "regression"?'],
  ['run flows.ts regression --x [1] --y ["a"]', 'input.y[0]'],
  ['run --input bad.json flows.ts post', 'bad.json:2: this is not JSON'],
  ['run broken.ts post', /Cannot load broken.ts: .*broken.ts:2/],
  ['wroker', 'Did you mean worker?'],
])('a mistake gives one message and exit code 2: %s', async ([line, message]) => {
  const { code, stdout, stderr } = await withFlows({ 'bad.json': '{\n zip: 1 }', 'broken.ts': '\nconst = 1' }).run(
    line,
  );
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/\n\s+at /);
});

test('the command that a failure suggests finds the job when it is pasted into a shell', async () => {
  const project = withFlows();
  const place = ['--store', "sqlite:Ann's $jobs.db", '--namespace', 'other'];
  const failed = await project.run(['run', ...place, 'flows.ts', 'fail', '--why', 'bad']);
  const [, words] = /run: tidework (inspect .*)/.exec(failed.stderr);
  const shown = execFileSync('sh', ['-c', `"$0" ${words}`, project.bin], { cwd: project.cwd, encoding: 'utf8' });
  expect(shown).toContain('Error: bad');
});

test('a job that fails exits with 1, and can be inspected without its text reaching the terminal', async () => {
  const project = withFlows();
  const failed = await project.run(['run', 'flows.ts', 'fail', '--why', 'bad\x1b[2J\x9b\r\u202e']);
  const id = /tidework inspect (\w+)/.exec(failed.stderr)[1];
  const shown = await Promise.all(
    [`inspect ${id}`, `inspect ${id} --json`, `logs ${id}`].map((line) => project.run(line)),
  );
  expect(failed.code).toBe(1);
  expect(shown[0].stdout).toMatch(
    /2\. .*\n +Error: bad\\u001b.*\n +at .*flows\.ts:\d+[^$]*Caused by RangeError: deeper/,
  );
  expect(JSON.parse(shown[1].stdout).attempts[1].error.message).toBe('bad\x1b[2J\x9b\r\u202e');
  for (const text of [failed.stderr, ...shown.map(({ stdout }) => stdout)])
    expect(text).not.toMatch(/[^\n\P{Cc}]|\u202e/u);
});

test('a secret is read from .env or a folder, and reaches no log or error', async () => {
  const project = withFlows({
    '.env': 'API_KEY=sesame-one\nTIDEWORK_SECRETS=vault',
    'vault/db.pass': 'sesame-three\r\n',
  });
  const runs = await Promise.all(
    ['apiKey', 'db.pass', '../.env'].map((name) => project.run(`run flows.ts leak --name ${name}`)),
  );
  expect(runs[0].stderr).toContain('10 characters: *** was refused at postgres://me:***@db/x');
  expect(runs[1].stderr).toContain('12 characters: ***');
  expect(runs[2].stderr).toContain('The name of a secret must be');
  expect(runs.map(({ stderr }) => stderr).join() + project.read('.tidework/jobs.db')).not.toMatch(/sesame|hunter2/);
});

test('Ctrl-C cancels the job', async () => {
  const project = withFlows();
  const child = project.start('run flows.ts hang');
  await logs(child, 'hanging');
  child.kill('SIGINT');
  expect((await child.ended).code).toBe(130);
  expect((await project.json('jobs --json')).jobs).toMatchObject([{ state: 'cancelled' }]);
});

test('init leaves a project that runs, even where the package is not installed, and replaces nothing', async () => {
  const project = newProject({}, newFolder());
  expect(await project.json('init --json')).toEqual({ written: ['tasks.ts', 'tidework.config.toml'], kept: [] });
  expect(await project.json('run --profile production tasks.ts greetAll --names ["ebb"]')).toEqual(['Hello, ebb']);
  expect((await project.json('init --json')).written).toEqual([]);
});

test('run warns of a task that no worker would get, and of its own flag after the name', async () => {
  const project = newProject({
    'hid.ts': `import { eager, task } from 'tidework';
      const [hidden] = ['hidden', 'unused'].map((name) => task({ name }, (input) => input));
      export const outer = eager({ name: 'outer' }, (input, ctx) => ctx.call(hidden, input));`,
  });
  const { stdout, stderr } = await project.run('run hid.ts outer --store memory:');
  expect(JSON.parse(stdout)).toEqual({ store: 'memory:' });
  expect(linesOf(stderr).filter(({ level }) => level === 'warn')).toMatchObject([
    { message: expect.stringContaining('--store is taken as a field') },
    { message: expect.stringContaining('does not export "hidden"') },
  ]);
});

test.for(['memory:', 'sqlite::memory:'])('a job is not left in %s, which ends with the command', async (store) => {
  const ended = await withFlows().run(REGRESSION.replace('run', `run --detach --store ${store}`));
  expect(ended).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('Leave out --detach') });
});
