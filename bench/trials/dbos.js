import { DBOS } from '@dbos-inc/dbos-sdk';
import { withPostgres } from '../apps.js';
import { stepsPerSecond } from '../workload.js';

export const steps = (_, runs, length) =>
  withPostgres(async (systemDatabaseUrl) => {
    const counter = DBOS.registerWorkflow(
      async (count) => {
        let total = 0;
        for (let n = 0; n < count; n++) total += await DBOS.runStep(async () => 1, { name: 'one' });
        return total;
      },
      { name: 'counter' },
    );
    DBOS.setConfig({ name: 'bench', systemDatabaseUrl, logLevel: 'error', runAdminServer: false });
    await DBOS.launch();
    const figure = await stepsPerSecond(runs, length, counter);
    await DBOS.shutdown();
    return figure;
  });
