import { createApp } from '../../core/app/create-app.ts';
import type { AnyPlugin, PluginEntry } from '../../core/contracts/app.ts';
import { checkPlugin } from '../../core/plugins/check-plugin.ts';
import { task } from '../../core/tasks/task.ts';
import { type ConformanceCheck, expectSame } from './check.ts';
import { queueStoreSuite } from './queue-store-suite.ts';
import { resultBackendSuite } from './result-backend-suite.ts';
import { scheduleBackendSuite } from './schedule-backend-suite.ts';

export interface PluginSuiteOptions {
  readonly settings?: unknown;
  /** The plugins that it requires. */
  readonly beside?: readonly PluginEntry[] | undefined;
  /** Gives a URL of empty storage, under one of its schemes. By default, the scheme and a random name. */
  newUrl?(scheme: string): string | Promise<string>;
}

const SUITES = { stores: queueStoreSuite, results: resultBackendSuite, schedules: scheduleBackendSuite };

/**
 * What a plugin must do: start, let a job through and stop, and keep the contract of each store and backend.
 *
 * @example
 * import { test } from 'node:test';
 * import { pluginSuite } from 'tidework/testing';
 * for (const { name, run } of await pluginSuite({ name: 'mine', version: '1.0.0' })) test(name, run);
 */
export async function pluginSuite(plugin: AnyPlugin, options: PluginSuiteOptions = {}): Promise<ConformanceCheck[]> {
  const { settings, beside = [], newUrl = (scheme: string) => `${scheme}:${crypto.randomUUID()}` } = options;
  const { provides, config } = await checkPlugin(plugin, settings);

  async function lifecycle(): Promise<void> {
    const complaints: string[] = [];
    const complain = (message: string, detail?: unknown): void => void complaints.push(`${message} ${detail ?? ''}`);
    const app = await createApp({
      plugins: [...beside, [plugin, settings]],
      logger: { warn: complain, error: complain },
    });
    try {
      const probe = task({ name: 'tidework-probe' }, (n: number) => n + 1);
      await app.work({ tasks: [probe] });
      expectSame('the result of a job', await (await app.delay(probe, 1)).result({ timeout: '10s' }), 2);
      await provides.metrics?.();
    } finally {
      await app.close({ grace: 0 });
    }
    expectSame('what the app logged', complaints, []);
  }

  const contracts = (['stores', 'results', 'schedules'] as const).flatMap((kind) =>
    Object.entries(provides[kind] ?? {}).flatMap(([scheme, make]) =>
      SUITES[kind](async () => {
        const url = await newUrl(scheme);
        return () => make(url, config) as never;
      }).map(({ name, run }) => ({ name: `${scheme}: ${name}`, run })),
    ),
  );
  return [{ name: 'it starts, lets a job through and stops', run: lifecycle }, ...contracts];
}
