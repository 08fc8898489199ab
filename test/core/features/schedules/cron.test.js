import fc from 'fast-check';
import { DateTime } from 'luxon';
import { nextRuns, task } from 'tidework';
import { createTestApp } from 'tidework/testing';
import { expect, test } from 'vitest';
import { opened } from '../../../support/closing.js';

const MINUTE = 60_000;
const tick = task({ name: 'tick' }, () => {});

async function runs(cron, count = 3, timezone = 'UTC', after = '2030-01-01T00:00Z') {
  return (await nextRuns({ cron, timezone }, { after, count })).map((run) => run.toISOString().slice(0, 19));
}

test.for([
  ['  0   9 * *\tMoN ', '0 9 * * 1'],
  ['0 9 * * monday', '0 9 * * 1'],
  ['0 9 * * Tues, Thurs', '0 9 * * 2,4'],
  ['0 9 * * FRI-MON', '0 9 * * 0,1,5,6'],
  ['0 9 * * mon-sun', '0 9 * * *'],
  ['0 9 * * 7', '0 9 * * 0'],
  ['0 9 * * 0,7', '0 9 * * sun'],
  ['0 9 * * 1-5,3', '0 9 * * mon-fri'],
  ['0 9 1 April,JUL *', '0 9 1 4,7 *'],
  ['0 9 1 nov-February ?', '0 9 1 1,2,11,12 *'],
  ['0 22-2/2 * * *', '0 0,2,22 * * *'],
  ['0 9 * * friL', '0 9 * * 5l'],
  ['@DAILY', '0 0 * * *'],
  ['@midnight', '0 0 0 * * *'],
  ['@weekly', '0 0 * * 0'],
  ['@monthly', '0 0 1 * *'],
  ['@annually', '0 0 1 1 *'],
  ['@hourly', '0 * * * *'],
])('%j means %j', async ([typed, plain]) => {
  expect(await runs(typed, 12)).toEqual(await runs(plain, 12));
});

test.for([
  ['*/20 * * * * *', ['2030-01-01T00:00:20', '2030-01-01T00:00:40', '2030-01-01T00:01:00']],
  ['0 0 L * *', ['2030-01-31T00:00:00', '2030-02-28T00:00:00', '2030-03-31T00:00:00']],
  ['0 0 * * 5L', ['2030-01-25T00:00:00', '2030-02-22T00:00:00', '2030-03-29T00:00:00']],
  ['0 0 * * 1#2', ['2030-01-14T00:00:00', '2030-02-11T00:00:00', '2030-03-11T00:00:00']],
  ['0 0 29 2 *', ['2032-02-29T00:00:00', '2036-02-29T00:00:00', '2040-02-29T00:00:00']],
  ['0 0 9 * fri', ['2030-01-04T00:00:00', '2030-01-09T00:00:00', '2030-01-11T00:00:00']],
  ['0 0 */2 * fri', ['2030-01-11T00:00:00', '2030-01-25T00:00:00', '2030-02-01T00:00:00']],
])('%j runs at %j', async ([cron, expected]) => {
  expect(await runs(cron)).toEqual(expected);
});

/** Debian's rule, by walking the clock a minute at a time. */
function walk({ minutes, hours }, zone, after, end) {
  const wallAt = (time) => time + DateTime.fromMillis(time, { zone }).offset * MINUTE;
  const matches = (wall) =>
    (minutes?.includes(new Date(wall).getUTCMinutes()) ?? true) &&
    (hours?.includes(new Date(wall).getUTCHours()) ?? true);
  const found = [];
  for (let time = after - 180 * MINUTE, reached = wallAt(time) - MINUTE; time <= end; time += MINUTE) {
    const wall = wallAt(time);
    let fixedRun = false;
    for (; reached < wall; reached += MINUTE) fixedRun ||= matches(reached + MINUTE);
    if (time > after && (minutes && hours ? fixedRun : matches(wall))) found.push(time);
  }
  return found;
}

test.for([
  ['America/New_York', '2030-03-10T07:00Z'],
  ['America/New_York', '2030-11-03T06:00Z'],
  ['America/Santiago', '2030-04-07T03:00Z'],
  ['America/Santiago', '2030-09-08T04:00Z'],
  ['Australia/Lord_Howe', '2030-04-06T15:00Z'],
  ['Australia/Lord_Howe', '2030-10-05T15:30Z'],
  ['Antarctica/Troll', '2030-10-27T01:00Z'],
  ['Pacific/Apia', '2011-12-30T10:00Z'],
])('in %s, runs around the change at %s are those of a walk, from any start', async ([timezone, change]) => {
  const offsetAt = (time) => DateTime.fromMillis(time, { zone: timezone }).offset;
  expect(offsetAt(Date.parse(change) - 1)).not.toBe(offsetAt(Date.parse(change)));
  const field = (...values) => fc.option(fc.subarray(values, { minLength: 1 }), { freq: 4 });
  const fields = fc.record({ minutes: field(0, 15, 30, 59), hours: field(0, 1, 2, 3, 23) });
  const agrees = fc.asyncProperty(fields, fc.integer({ min: -150, max: 130 }), async (expression, start) => {
    const after = Date.parse(change) + start * MINUTE;
    const end = after + 300 * MINUTE;
    const expected = walk(expression, timezone, after, end);
    const cron = `${expression.minutes ?? '*'} ${expression.hours ?? '*'} * * *`;
    const actual = await nextRuns({ cron, timezone }, { after, count: expected.length + 1 });
    expect(actual.map(Number).filter((time) => time <= end)).toEqual(expected);
  });
  await fc.assert(agrees, { seed: 4, numRuns: 25 });
});

test.for([
  [{}, 'exactly one of at, in, interval and cron. It has none'],
  [{ in: 1, cron: '@daily' }, 'It has in and cron'],
  [{ interval: 0 }, 'longer than zero'],
  [{ cron: '' }, 'it has 0 fields'],
  [{ cron: '0 9 * *' }, 'it has 4 fields'],
  [{ cron: '0 0 30 2 *' }, 'there is no such day'],
  [{ cron: '61 * * * *' }, 'got value 61'],
  [{ cron: '*/0 * * * *' }, 'every 0'],
  [{ cron: 'H * * * *' }, '"h" is not a value'],
  [{ cron: '0 0 * * mondy' }, '"mondy" is not the name of a day'],
  [{ cron: '@reboot' }, 'the names are @yearly'],
  [{ cron: '@daily', timezone: 'Mars/Olympus' }, 'a known time zone, such as "Europe/Paris", not "Mars/Olympus"'],
  [{ at: '2030-02-30T09:00' }, 'The option "at"'],
  [{ corn: '@daily' }, 'Did you mean "cron"?'],
  [{ interval: 1, missed: 'never' }, 'one of "skip"'],
])('the schedule %j is refused', async ([when, cause]) => {
  const app = await opened(createTestApp);
  await expect(tick.schedule(undefined, when)).rejects.toThrow(cause);
  expect(await app.schedules.list()).toEqual([]);
});

test('a time with no offset is read in the zone, or else in UTC with a warning', async () => {
  const app = await opened(createTestApp);
  const timeOf = async (when) => new Date((await tick.schedule(undefined, when)).nextRunAt).toISOString();
  expect(await timeOf({ at: '2130-07-01 09:00', timezone: 'Europe/Paris' })).toBe('2130-07-01T07:00:00.000Z');
  expect([await timeOf({ at: '2130-07-01T09:00+01:00' }), app.logged]).toEqual(['2130-07-01T08:00:00.000Z', []]);
  expect([await timeOf({ at: '2130-07-01' }), app.logged]).toEqual([
    '2130-07-01T00:00:00.000Z',
    [expect.stringContaining('UTC')],
  ]);
});

test('two different schedules under one default id are refused, and under their own are not', async () => {
  await opened(createTestApp);
  for (const _ of [1, 2]) await tick.schedule(undefined, { interval: '1h' });
  await expect(tick.schedule(undefined, { interval: '2h' })).rejects.toThrow('Give each an "id"');
  expect((await tick.schedule(undefined, { interval: '2h', id: 'other' })).id).toBe('other');
});

test("missed: 'all' makes at most 10,000 jobs, and says so", async () => {
  const app = await opened(createTestApp);
  await tick.schedule(undefined, { interval: '1s', missed: 'all' });
  await app.advance('365d');
  await (await app.scheduler()).drain();
  expect([(await app.jobs.counts()).queued, app.logged]).toEqual([10_000, [expect.stringContaining('first 10000')]]);
});

test('the test app runs each slot at its own time', async () => {
  const hours = [];
  const note = task({ name: 'note' }, () => void hours.push(new Date(app.now()).getUTCHours()));
  const app = await opened(createTestApp, { tasks: [note], now: '2030-01-01T00:00Z' });
  await note.schedule(undefined, { cron: '0 */6 * * *', missed: 'skip' });
  await app.advance('1d');
  expect(hours).toEqual([6, 12, 18, 0]);
});
