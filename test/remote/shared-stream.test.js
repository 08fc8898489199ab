import { task } from 'tidework';
import { expect, onTestFinished, test, vi } from 'vitest';
import { serve } from '../support/served.js';
import { collect } from '../support/waiting.js';

test("a tab that has signed in as another does not pass that user's events to the first user's tabs", async () => {
  // Clients share a stream only where there is a page.
  vi.stubGlobal('location', { origin: 'http://shop.test' });
  onTestFinished(() => vi.unstubAllGlobals());
  const served = await serve([task({ name: 'note' }, () => {})]);
  const delayFor = (subject) => served.app.delay('note', 1, { subject });
  const hears = (seen, subject) =>
    expect.poll(() => delayFor(subject).then(() => seen.values.some((event) => event.subject === subject))).toBe(true);

  let token = 'user-ada';
  const leader = served.client('user-ada');
  await hears(collect(leader.events$), 'ada');
  await hears(collect(served.client(() => token).events$), 'ada');
  expect(served.count('GET /events')).toBe(1);
  token = 'user-bob';
  await leader.close();
  await expect.poll(() => served.count('GET /events')).toBeGreaterThan(1);

  const adas = collect(served.client('user-ada').events$);
  await hears(adas, 'ada');
  await delayFor('bob');
  const { id } = await delayFor('ada');
  await expect.poll(() => adas.values.map(({ id }) => id)).toContain(id);
  expect(adas.values.filter(({ subject }) => subject !== 'ada')).toEqual([]);
});
