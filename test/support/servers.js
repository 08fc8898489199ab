// The global set-up: one PostgreSQL and one PgBouncer for all the tests, each of which takes a schema of its own.
import { startPgBouncer, testPostgres } from '../../scripts/servers.js';

export default async function setUp({ provide }) {
  const postgres = await testPostgres({ disposable: true });
  const pgbouncer = await startPgBouncer(postgres.url);
  provide('postgres', postgres.url);
  provide('pgbouncer', pgbouncer.url);
  return () => Promise.all([pgbouncer.stop(), postgres.stop()]);
}
