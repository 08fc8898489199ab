import { task } from 'tidework';
import { createApp } from 'tidework/node';
import { prometheus } from 'tidework/prometheus';
import { expect, test } from 'vitest';
import { findPromtool } from '../../scripts/programs.js';
import { opened } from '../support/closing.js';
import { start } from '../support/processes.js';
import { reaches, untilAborted } from '../support/waiting.js';

const odd = task({ name: 'odd "one"\n' }, (n) => (n % 2 ? n : Promise.reject(new Error('even'))));
const hang = task({ name: 'hang' }, (_, { signal }) => untilAborted(signal));

test('the metrics are served on loopback, are right, and pass promtool', async () => {
  const metrics = prometheus({ port: 0 });
  const samples = [{ value: 2, labels: { kind: 'spring' } }];
  const other = {
    name: 'other',
    version: '1',
    provides: { metrics: () => [{ name: 'tides_total', help: 'Tides.', type: 'counter', samples }] },
  };
  const app = await opened(createApp, { store: 'memory:', plugins: [metrics, other] });
  await app.map('unknown', [1, 2], { queue: 'side' });
  await app.work({ tasks: [odd, hang] });
  await Promise.allSettled((await app.map(odd, [1, 2, 3])).map((job) => job.result()));
  await reaches(await app.delay(hang), 'running');

  expect(metrics.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/metrics$/);
  const text = await (await fetch(metrics.url)).text();
  const labels = 'task="odd \\"one\\"\\n",queue="default"';
  expect(text.split('\n')).toEqual(
    expect.arrayContaining([
      'tidework_workers 1',
      'tidework_jobs_running{queue="default"} 1',
      'tidework_queue_depth{queue="side"} 2',
      `tidework_attempts_total{${labels},outcome="succeeded"} 2`,
      `tidework_attempts_total{${labels},outcome="failed"} 1`,
      `tidework_wait_seconds_count{${labels}} 3`,
      `tidework_run_seconds_count{${labels}} 3`,
      'tides_total{kind="spring"} 2',
    ]),
  );
  expect(Number(/oldest_job_age_seconds\{queue="side"\} (.*)/.exec(text)[1])).toBeGreaterThan(0);

  const promtool = start(findPromtool(), ['check', 'metrics']);
  promtool.stdin.end(text);
  expect(await promtool.ended).toEqual({ code: 0, stdout: '', stderr: '' });
});

test('a port that is taken is refused, naming the plugin', async () => {
  const first = prometheus({ port: 0 });
  await opened(createApp, { store: 'memory:', plugins: [first] });
  const plugins = [['tidework/prometheus', { port: Number(new URL(first.url).port) }]];
  await expect(createApp({ store: 'memory:', plugins })).rejects.toThrow(/"prometheus" could not start.*another port/);
});
