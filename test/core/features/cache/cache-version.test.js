import { expect, test } from 'vitest';
import { cacheVersion } from '../../../../src/core/features/cache/cache-version.ts';

const versionOf = (cache, appVersion) =>
  cacheVersion({ name: 'a', handler: '(n) => n + 1', storeResult: true, cache }, { appVersion });

// The digests are those that format 1 stored.
test('with no source to read, an upgrade of Tidework keeps the entries of a build', async () => {
  expect(await versionOf({}, 'build 1')).toBe('lLbrOg7wUpMmzy9PxfjVJKRo9cnmtn-WSemakq1BWMk');
  expect(await versionOf({ version: 2, policies: ['body', 'packages'] })).toBe(
    'D_LCLWV-lcGXTSJQMMvQYxWWSX6JMlE99czd_NaVEYk',
  );
});
