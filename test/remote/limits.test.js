import fc from 'fast-check';
import { Packr } from 'msgpackr/pack';
import { task } from 'tidework';
import { expect, test } from 'vitest';
import { serve } from '../support/served.js';
import { upTo } from '../support/waiting.js';

const echo = task({ name: 'echo' }, (input) => input);
const packr = new Packr({ useRecords: false });
const pack = (value) => new Uint8Array(packr.pack(value));
const PACKED = { 'content-type': 'application/vnd.msgpack' };
const tag = (...parts) => ({ $: parts });
const withInput = (stored, blobs = []) =>
  pack({ task: 'echo', input: pack([blobs.length > 0 ? pack(stored) : stored, blobs]) });

/** Each level holds the one below twice, so it unfolds to 2^40 items. */
const doubling = upTo(40).reduce((inner, level) => [inner, tag('ref', 40 - level)], []);

test.for([
  ['JSON that is cut short', '{"task":', 400, 'MALFORMED'],
  ['JSON that is not UTF-8', new Uint8Array([0x22, 0xff, 0x22]), 400, 'MALFORMED', {}],
  ['JSON that is no object', '[]', 400, 'USAGE'],
  ['deep JSON', `{"task":"echo","input":${'['.repeat(100_000)}`, 413, 'TOO_DEEP'],
  ['JSON just past the nesting limit', `{"task":"echo","input":${'['.repeat(201)}${']'.repeat(201)}}`, 413, 'LIMIT'],
  ['wide JSON', `{"task":"echo","input":[${'{},'.repeat(300_000)}1]}`, 413, 'TOO_LARGE'],
  ['a large body', 'x'.repeat(1_000_001), 413, 'TOO_LARGE'],
  ['many tags', { task: 'echo', options: { tags: upTo(101).map(String) } }, 413, 'TOO_LARGE'],
  ['deep MessagePack', new Uint8Array(100_000).fill(0x91), 413, 'TOO_DEEP'],
  ['an array that claims four billion items', new Uint8Array([0xdd, 255, 255, 255, 255]), 413, 'TOO_LARGE'],
  ['an extension', pack({ task: 'echo', input: new Date(0) }), 400, 'MALFORMED'],
  ['references that double', withInput(doubling), 413, 'TOO_LARGE'],
  ['a cycle', withInput([tag('ref', 0)]), 400, 'MALFORMED'],
  ['a huge sparse array', withInput(tag('Array', [], 4e9)), 413, 'TOO_LARGE'],
  ['an index past the length', withInput(tag('Array', ['50000000', 1], 1)), 400, 'MALFORMED'],
  ['a length in place of bytes', withInput(tag('Uint8Array', 4e9)), 400, 'MALFORMED'],
  ['a blob used twice', withInput([tag('Blob', 0, ''), tag('Blob', 0, '')], [new Uint8Array(9)]), 400, 'MALFORMED'],
  ['a long bigint', withInput(tag('bigint', '9'.repeat(900_000))), 400, 'MALFORMED'],
  ['JSON in place of text', withInput(tag('text', '[[]]')), 400, 'MALFORMED'],
  ['an unknown type', withInput(tag('type', 1, 'nothing', 1)), 400, 'SERIALIZATION'],
])('%s is refused with a code, and stores nothing', async ([, body, status, code, headers]) => {
  const { ask, app } = await serve([echo], { limits: { bodyBytes: 1_000_000 } });
  const answer = await ask('user-ada', 'POST /jobs', body, headers ?? (body instanceof Uint8Array ? PACKED : {}));
  expect([answer.status, answer.body.error.code]).toEqual([status, code]);
  expect((await app.jobs.list()).jobs).toEqual([]);
});

test('a body without end is read only as far as the limit', async () => {
  const { handler, url } = await serve([echo], { limits: { bodyBytes: 100_000 } });
  let read = 0;
  const body = new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(1000).fill(read++)) });
  const headers = { authorization: 'Bearer root' };
  expect((await handler(new Request(`${url}/v1/jobs`, { method: 'POST', headers, body, duplex: 'half' }))).status).toBe(
    413,
  );
  expect(read).toBeLessThan(110);
});

test('a client hears that a file is too large without sending it, and a map cannot multiply its meta', async () => {
  const served = await serve([echo], { limits: { bodyBytes: 100_000 } });
  const remote = served.client('root');
  await expect(remote.delay(echo, new Blob([new Uint8Array(200_000)]))).rejects.toMatchObject({
    status: 413,
    code: 'TOO_LARGE',
  });
  expect(served.count('POST /jobs')).toBe(0);
  await expect(remote.map(echo, upTo(100), { meta: { text: 'x'.repeat(5000) } })).rejects.toMatchObject({
    status: 413,
  });
});

test('a subject past its rate is told when to come back, and others go on', async () => {
  const { ask } = await serve([echo], { limits: { rate: { limit: 3, per: '3h' } } });
  const answers = [];
  for (const name of ['ada', 'ada', 'ada', 'ada', 'bob']) answers.push(await ask(`user-${name}`, 'GET /counts'));
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 429, 200]);
  expect(Number(answers[3].headers.get('retry-after'))).toBeGreaterThan(3000);
});

test('streams and long waits are counted, and freed when their clients go', async () => {
  const { ask, url, app } = await serve([echo], { limits: { streams: 2 } });
  const leave = new AbortController();
  const open = () => fetch(`${url}/v1/events`, { headers: { authorization: 'Bearer user-ada' }, signal: leave.signal });
  const streams = [await open(), await open()];
  expect((await ask('user-ada', 'GET /events')).body.error.code).toBe('TOO_MANY_STREAMS');
  expect((await ask('user-ada', 'POST /jobs?wait=1m', { task: 'echo' })).status).toBe(429);
  expect([(await app.jobs.list()).jobs, streams.map(({ status }) => status)]).toEqual([[], [200, 200]]);
  leave.abort();
  await expect.poll(async () => (await ask('user-ada', 'GET /events')).status).toBe(200);
});

test('uploads that stall are bounded for each subject', async () => {
  const { handler, url } = await serve([echo], { limits: { bodyBytes: 1000 } });
  const controllers = [];
  const upload = () => {
    const body = new ReadableStream({ start: (controller) => controllers.push(controller) });
    const headers = { authorization: 'Bearer user-ada', 'content-length': '1000' };
    return handler(new Request(`${url}/v1/jobs`, { method: 'POST', headers, body, duplex: 'half' }));
  };
  const stalled = upTo(4).map(upload);
  expect((await upload()).status).toBe(429);
  for (const controller of controllers) controller.error(new Error('gone'));
  expect((await Promise.all(stalled)).map(({ status }) => status)).toEqual([400, 400, 400, 400]);
});

test('a stream that nobody reads holds little, and then says that it is stale', async () => {
  const { handler, url, app } = await serve([echo], { work: false });
  const response = await handler(new Request(`${url}/v1/events`, { headers: { authorization: 'Bearer root' } }));
  for (const _ of upTo(20)) await app.map(echo, upTo(1000));
  let text = '';
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
    text += chunk;
    if (text.length > 100 && text.endsWith('event: stale\ndata: {}\n\n')) break;
  }
  expect(text.length).toBeLessThan(600_000);
});

test('no body, however mangled, makes the server fail', async () => {
  const { handler, url, app } = await serve([echo], {
    work: false,
    allow: ['schedules'],
    limits: { rate: { limit: 1e6, per: 1 } },
  });
  const kinds =
    'text -0 bigint ref lost Object bare Array Error Date RegExp Set Map Blob File type Buffer Float64Array'.split(' ');
  const { stored } = fc.letrec((tie) => ({
    stored: fc.oneof(
      { depthSize: 'small' },
      fc.oneof(
        fc.nat(3),
        fc.double(),
        fc.string(),
        fc.constantFrom(null, undefined, '"a"', 'length', 'name'),
        fc.uint8Array(),
      ),
      fc.array(tie('stored'), { maxLength: 4 }),
      fc
        .tuple(fc.constantFrom(...kinds), fc.array(tie('stored'), { maxLength: 4 }))
        .map(([kind, parts]) => tag(kind, ...parts)),
    ),
  }));
  const optionNames = 'id unique group debounce at in meta tags keep queue subject cron interval timezone'.split(' ');
  const options = fc.dictionary(fc.constantFrom(...optionNames), fc.jsonValue({ maxDepth: 1 }), { maxKeys: 2 });
  const valid = withInput({ a: tag('Map', [1, tag('File', 0, 'a/b', 'name', 0)]), b: tag('Date', 1) }, [
    new Uint8Array(3),
  ]);
  const edits = fc.array(fc.tuple(fc.nat(valid.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const body = fc.oneof(
    edits.map((changes) => [Object.assign(valid.slice(), Object.fromEntries(changes)), PACKED]),
    fc.tuple(stored, fc.array(fc.uint8Array(), { maxLength: 1 })).map((value) => [withInput(...value), PACKED]),
    fc
      .tuple(options, stored)
      .map(([given, one]) => [
        pack({ task: 'echo', options: { ...given, [Object.keys(given)[0] ?? 'meta']: pack([one, []]) } }),
        PACKED,
      ]),
    fc.tuple(fc.uint8Array(), fc.constantFrom(PACKED, {})),
    options.map((given) => [JSON.stringify({ task: 'echo', options: given }), {}]),
  );
  const path = fc.constantFrom('jobs', 'jobs', 'jobs', 'map', 'forwarded', 'schedules', 'readings', 'acknowledgements');
  const statuses = new Set();
  const send = (path, init) =>
    handler(
      new Request(`${url}/v1/${path}`, { ...init, headers: { authorization: 'Bearer user-ada', ...init?.headers } }),
    );
  await fc.assert(
    fc.asyncProperty(path, body, async (path, [body, headers]) => {
      const response = await send(path, { method: 'POST', headers, body });
      const { error, id } = await response.json();
      statuses.add(response.status);
      expect(app.logged).toEqual([]);
      if (!response.ok) expect(error.code).toMatch(/^[A-Z_]+$/);
      else if (path === 'jobs')
        expect((await send('readings', { method: 'POST', body: JSON.stringify({ ids: [id] }) })).status).toBe(200);
    }),
    { seed: 7, numRuns: Number(process.env.FUZZ_RUNS ?? 4000) },
  );
  expect([...statuses].sort()).toEqual([200, 400, 403, 404, 413]);
});
