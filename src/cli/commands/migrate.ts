import type { Command } from 'commander';
import { preparationSql, prepareSchema, stateAt } from '../../adapters/postgres/prepare-schema.ts';
import { hasCode, messageOf, UsageError } from '../../core/base/errors.ts';
import { collect, command, inSession, type Session } from '../session/session.ts';

interface Flags {
  readonly print?: boolean;
  readonly grant?: string;
}

export function migrateCommand(): Command {
  return command('migrate', 'Create the store or bring it up to date, for an app whose role may not')
    .option('--print', 'print the SQL for PostgreSQL, and change nothing')
    .option('--grant <role>', 'let this PostgreSQL role use the store; may be repeated', collect)
    .action(inSession(migrate));
}

async function migrate(session: Session, { print, grant }: Flags): Promise<void> {
  if (session.isFlag('remote')) throw new UsageError('migrate needs --store, and not --remote.');
  const url = String((await session.config.appOptions()).store).trim();
  const roles = grant?.split('\n') ?? [];
  const isPostgres = /^postgres(ql)?:/i.test(url);
  if (!isPostgres && (print || grant)) throw new UsageError('--print and --grant are for a postgres:// store.');
  if (print) return printSql(session, url, roles);
  await (isPostgres ? prepareSchema(url, roles) : session.app());
  session.show({ ready: true, granted: roles }, () => 'The store is up to date.');
}

async function printSql(session: Session, url: string, roles: readonly string[]): Promise<void> {
  const state = await stateAt(url).catch((error) => {
    if (!hasCode(error, 'STORE_UNAVAILABLE')) throw error;
    session.warn(
      `This SQL is for a new schema, since the present one cannot be read: ${messageOf(error.cause ?? error)}`,
    );
    return {};
  });
  const sql = preparationSql(url, state, roles);
  session.show({ sql }, () => sql);
}
