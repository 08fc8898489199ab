import { expect, test } from 'vitest';
import { apiReport } from '../support/api-report.js';

// Released programs must keep working. Once the difference only adds, accept it with `npm run api`.
test('the public declarations are those of the checked-in report', async () => {
  await expect(apiReport()).toMatchFileSnapshot('./api-report.txt');
});
