// Runs main.ts on the server in DATABASE_URL, or else on a temporary one.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { startPostgres } from '../../scripts/servers.js';

const server = process.env.DATABASE_URL ? undefined : await startPostgres();
const env = { ...process.env, DATABASE_URL: server?.url ?? process.env.DATABASE_URL };
const main = fork(new URL('main.ts', import.meta.url), { env, execArgv: ['--import', 'jiti/register'] });
[process.exitCode] = await once(main, 'exit');
await server?.stop();
