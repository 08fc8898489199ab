#!/usr/bin/env node
import { CommanderError } from 'commander';
import { hasCode, messageOf } from '../core/base/errors.ts';
import { conceal } from '../core/base/secrets.ts';
import { log, paintLog } from './output/log.ts';
import { exit } from './output/print.ts';
import { block } from './output/text.ts';
import { runProgram } from './program.ts';

const JOB_ERRORS = ['JOB_FAILED', 'JOB_CANCELLED', 'CONFORMANCE'];
const USER_ERRORS =
  'USAGE VALIDATION SERIALIZATION LIMIT FILE PLUGIN WORKER_START JOB_NOT_FOUND JOB_STATE SCHEDULE_NOT_FOUND TASK_NOT_FOUND VERSION_NOT_FOUND NAMESPACE_NOT_FOUND TOO_LARGE TOO_DEEP ARTIFACT_NOT_FOUND ARTIFACT_CONFLICT BAD_DATA'.split(
    ' ',
  );

function exitCodeFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode && 2;
  const text = log.level === 'debug' ? (Object(error).stack ?? messageOf(error)) : messageOf(error);
  log.settle();
  log.raw(`${paintLog('red', 'error:')} ${block(conceal(text), '       ')}\n`);
  return hasCode(error, ...JOB_ERRORS) ? 1 : hasCode(error, ...USER_ERRORS) ? 2 : 3;
}

// A closed stdout means that its reader has all it wanted. A worker whose stderr is gone carries on.
process.stdout.on('error', (error) => process.exit(hasCode(error, 'EPIPE') ? 0 : exitCodeFor(error)));
process.stderr.on('error', () => {});

runProgram(process.argv.slice(2)).then(
  () => exit(Number(process.exitCode ?? 0)),
  (error) => exit(exitCodeFor(error)),
);
