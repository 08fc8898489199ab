import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startWatchdog } from '../../../dist/adapters/system/watchdog.js';
import { systemClock } from '../../../dist/core/base/time/clock.js';
import { newFolder } from '../../support/folders.js';

function watchdogAt(path) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const look = vi.fn();
  const stop = startWatchdog(() => path, look, systemClock.after);
  onTestFinished(() => {
    stop();
    vi.useRealTimers();
  });
  vi.advanceTimersByTime(1000);
  return { look, stop };
}

test.runIf(process.platform === 'linux')(
  'a watchdog seldom looks at a quiet file, and a write wakes it with no timer',
  async () => {
    const path = join(newFolder(), 'log');
    writeFileSync(path, '');
    const { look, stop } = watchdogAt(path);
    expect(look).toHaveBeenCalledTimes(4);
    await new Promise((resolve) => {
      look.mockImplementation(resolve);
      appendFileSync(path, 'news');
    });
    stop();
    expect(vi.getTimerCount()).toBe(0);
  },
);

test('a watchdog that cannot watch looks every 15 ms', () => {
  expect(watchdogAt(join(newFolder(), 'missing')).look).toHaveBeenCalledTimes(66);
});
