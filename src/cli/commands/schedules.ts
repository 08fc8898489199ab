import type { Command } from 'commander';
import type { Schedule, Schedules } from '../../core/contracts/schedule.ts';
import { ScheduleNotFoundError } from '../../core/features/schedules/errors.ts';
import { table } from '../output/print.ts';
import { escaped, span, time } from '../output/text.ts';
import { command, inSession, orList, type Session } from '../session/session.ts';

type Change = (schedules: Schedules, id: string) => Promise<[data: unknown, text: string]>;

function verb(name: string, description: string, change: Change): Command {
  return command(name, description)
    .argument('<id>')
    .action(
      inSession(async (session, id: string) => {
        const [data, text] = await change((await session.backend()).schedules, id);
        session.show(data, () => escaped(text));
      }),
    );
}

export function schedulesCommand(): Command {
  return command('schedules', 'List, pause, resume, trigger or cancel schedules')
    .addCommand(command('list', 'List schedules with their next runs').action(inSession(list)))
    .addCommand(verb('pause', 'Stop making its jobs', async (all, id) => [await all.pause(id), `Paused ${id}`]))
    .addCommand(verb('resume', 'Make its jobs again', async (all, id) => [await all.resume(id), `Resumed ${id}`]))
    .addCommand(
      verb('trigger', "Start a job now, and print the job's id", async (all, id) => {
        const job = await all.trigger(id);
        return [{ id: job.id }, job.id];
      }),
    )
    .addCommand(
      verb('cancel', 'Remove it', async (all, id) => {
        if (!(await all.cancel(id))) throw new ScheduleNotFoundError(id);
        return [{ cancelled: [id] }, `Cancelled ${id}`];
      }),
    )
    .allowExcessArguments()
    .action(orList(list));
}

function timingOf({ cron, timezone, interval }: Schedule): string {
  return cron ? `${cron} (${timezone})` : interval ? `every ${span(interval)}` : 'once';
}

async function list(session: Session): Promise<void> {
  const schedules = await (await session.backend()).schedules.list();
  const rows = schedules.map((schedule) => {
    const { id, task, paused, nextRunAt, lastRunAt } = schedule;
    return { id, task, when: timingOf(schedule), next: paused ? 'paused' : time(nextRunAt), last: time(lastRunAt) };
  });
  session.show(schedules, () => (rows.length > 0 ? table(rows) : 'There are no schedules.'));
}
