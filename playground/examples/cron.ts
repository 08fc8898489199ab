// Each slot makes one job, however many tabs are open. See
// "Schedules" in the dashboard. Stop removes the schedule.
import { nextRuns, task } from 'tidework';

export const report = task({ name: 'report' }, (_, { log }) => {
  log(`Made at ${new Date().toLocaleTimeString()}`);
});

export async function main() {
  const mornings = {
    cron: '30 9 * * mon-fri',
    timezone: 'Europe/Oslo',
  };
  console.log('Weekdays at 9:30 in Oslo, in your own time:');
  for (const time of await nextRuns(mornings, { count: 3 })) {
    console.log(' ', time.toLocaleString());
  }

  await report.schedule(undefined, { cron: '*/3 * * * * *' });
  console.log('A report is now made every three seconds.');
}
