import { eager, task } from 'tidework';
import { expect, test } from 'vitest';
import { badGateway, deviceOf } from '../support/outbox.js';
import { serve } from '../support/served.js';
import { gate, reaches } from '../support/waiting.js';

const says = (job, part) => expect.poll(() => job.explain()).toMatch(part);

test('a client is told why, with the ids that it chose', async () => {
  const open = gate();
  const served = await serve([task({ name: 'save' }, () => open)]);
  const ada = served.client('user-ada');
  await ada.delay('save', 1, { id: 'first', group: 'note' });
  const second = await ada.delay('save', 2, { group: 'note' });
  expect(await second.explain()).toBe('It is behind job first of "save", which comes first in its group.');
  open.open();
});

test("a subject is not told of another's job, nor of what a hidden child waits for", async () => {
  const inner = eager({ name: 'inner' }, (_, ctx) => ctx.waitFor('secret'));
  const outer = eager({ name: 'outer' }, (_, ctx) => ctx.call(inner));
  const served = await serve([outer], { work: [outer, inner], children: 'hidden' });
  const ada = served.client('user-ada');
  const first = await served.app.delay(outer, 1, { subject: 'bob', group: 'shared' });
  const second = await served.app.delay(outer, 2, { subject: 'ada', group: 'shared' });
  expect(await ada.job(second.id).explain()).toBe('It is behind another job, which comes first in its group.');
  expect(await served.client('root').job(second.id).explain()).toMatch(first.id);

  await first.cancel();
  await says(second, 'its call of "inner"');
  const [child] = (await served.app.jobs.list({ parent: second.id })).jobs;
  await says(served.app.job(child.id), 'secret');
  expect(await ada.job(second.id).explain()).toBe('It waits for its call of "inner".');
  expect(await ada.job(child.id).explain()).toBe('Its state is waiting, and the server shows no more of it.');
});

test("an outbox's job waits for the server, for a sign-in, for its end there, or for its app", async () => {
  const open = gate();
  const served = await serve([task({ name: 'save' }, () => open)]);
  let token = 'user-ada';
  const app = await deviceOf(served, ['save'], { token: () => token });
  served.intercept = badGateway;
  const job = await app.delay('save');
  await says(job, /^It waits in its outbox for the server: .*502/);

  [served.intercept, token] = [served.handler, 'expired'];
  await app.plugin.flush();
  await says(job, 'The server does not accept the token');

  token = 'user-ada';
  void app.plugin.flush();
  await reaches(job, 'running');
  await says(job, 'It is on its way to the server, or has yet to end there.');

  await app.plugins.stop('forward');
  await says(
    job,
    'No open app sends it: it goes when one with forward() for its server is open while "ada" is signed in.',
  );
  open.open();
});
