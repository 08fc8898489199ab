import { DBOS } from '@dbos-inc/dbos-sdk';
import { withPostgres } from '../apps.js';
import { IN_A_ROW, now, stepsPerSecond, usualGap } from '../workload.js';

const withDbos = (measure, where) =>
  withPostgres(async (systemDatabaseUrl) => {
    DBOS.setConfig({ name: 'bench', systemDatabaseUrl, logLevel: 'error', runAdminServer: false });
    await DBOS.launch();
    return measure().finally(() => DBOS.shutdown());
  }, where);

export function steps(_, runs, length) {
  const counter = DBOS.registerWorkflow(
    async (count) => {
      let total = 0;
      for (let n = 0; n < count; n++) total += await DBOS.runStep(async () => 1, { name: 'one' });
      return total;
    },
    { name: 'counter' },
  );
  return withDbos(() => stepsPerSecond(runs, length, counter));
}

/** A call is of a child workflow, which runs in the same process without passing through a queue. */
export function timeOf(_, where, kind) {
  const stamp = DBOS.registerWorkflow(async () => now(), { name: 'stamp' });
  const timed = DBOS.registerWorkflow(
    async () => {
      const times = [];
      while (times.length < IN_A_ROW)
        times.push(await (kind === 'step' ? DBOS.runStep(async () => now(), { name: 'stamp' }) : stamp()));
      return usualGap(times);
    },
    { name: 'timed' },
  );
  return withDbos(timed, where);
}
