import type { JobContext } from '../../../contracts/task.ts';
import { orderIn } from '../../../model/job-rules.ts';
import type { Definition } from '../../../model/tasks/definition.ts';
import { attemptOf } from '../../../worker/attempts/context.ts';
import { Pause } from '../../../worker/attempts/pause.ts';
import type { Program } from '../program/operations.ts';
import { Driver } from './driver.ts';
import { Instance } from './instance.ts';

/** Suspended runs stay in memory, or each wake would replay the whole journal, which takes quadratic time. */
const INSTANCES_KEPT = 200;
/** Of results, in all the runs but the latest. */
const BYTES_KEPT = 256 * 2 ** 20;

/** The runs that were suspended in this thread, least recently first. */
const suspended = new Map<string, Instance>();

/** Takes a run one attempt further. */
export async function resume(definition: Definition, program: Program, context: JobContext): Promise<unknown> {
  const [assignment, { host, limits }] = attemptOf(context);
  const name = `${orderIn(assignment.token)} ${assignment.run?.epoch}`;
  const kept = suspended.get(name);
  suspended.delete(name);
  const usable = kept?.definition === definition && kept.cursor <= (assignment.run?.next as number);
  const instance = usable ? kept : new Instance(definition, program, assignment, context, limits);
  instance.context = context;
  instance.onStrayActivity = undefined;
  const driver = new Driver(instance, assignment, host);
  try {
    return await driver.drive(!usable);
  } catch (thrown) {
    // After any other end, the instance may be ahead of its journal.
    if (thrown instanceof Pause && thrown.outcome.kind === 'suspended') {
      const warning = `The workflow "${definition.name}" awaited something that is not from ctx, so job ${assignment.id} stands still until it next wakes. Put that in ctx.step().`;
      driver.instance.onStrayActivity = () => host.report({ token: assignment.token, warning });
      keep(name, driver.instance);
    }
    throw thrown;
  }
}

function keep(name: string, instance: Instance): void {
  let bytes = 0;
  for (const kept of suspended.values()) bytes += kept.bytes;
  for (const [oldest, kept] of suspended) {
    if (suspended.size < INSTANCES_KEPT && bytes <= BYTES_KEPT) break;
    suspended.delete(oldest);
    bytes -= kept.bytes;
  }
  suspended.set(name, instance);
}
