import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { inject, onTestFinished } from 'vitest';
import { inSchema } from '../../scripts/servers.js';

/** A connection that lasts for one test. */
export async function connect(url = inject('postgres')) {
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

/** The name of a schema that is dropped when the test ends. */
export function newSchema(start = 'test_') {
  const schema = start + randomUUID().replaceAll('-', '');
  onTestFinished(async () => {
    const client = new pg.Client(inject('postgres'));
    await client.connect();
    await client.query(`DROP SCHEMA IF EXISTS ${pg.escapeIdentifier(schema)} CASCADE`).finally(() => client.end());
  });
  return schema;
}

export const newUrlOn = (server) => inSchema(inject(server), newSchema());
