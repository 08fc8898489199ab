import { followPages, type OutputSource } from '../../../core/features/output/follow.ts';
import { outputOf } from '../../../core/features/output/stored-output.ts';
import type { Job } from '../../../core/model/job.ts';
import type { Assignment } from '../../../core/queue/assignment.ts';
import type { OutputRequest } from '../../../core/queue/attempt-requests.ts';
import type { AttemptHost } from '../../../core/worker/attempts/host.ts';

/** Copies a forwarded job's output to the device, from where the copy ends. Resolves once the job has ended. */
export async function copyOutput(
  source: OutputSource,
  host: AttemptHost,
  { token, forwarded }: Assignment,
  signal: AbortSignal,
): Promise<void> {
  const [stamp, from = 0] = outputOf(forwarded as Job).spans.at(-1) ?? [];
  let end = from;
  for await (const page of followPages(source, { from, stamp }, signal)) {
    const { index, chunks } = page;
    if (chunks.length === 0 && index === end) continue;
    // The server has applied its own limit.
    const request: OutputRequest = {
      kind: 'output',
      chunks,
      offset: index,
      keep: index,
      stamp: page.stamp,
      mostBytes: Infinity,
    };
    await host.ask(token, request);
    end = index + chunks.length;
  }
}
