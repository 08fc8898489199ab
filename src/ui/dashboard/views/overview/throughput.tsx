import type { JSX } from 'preact';
import { Badge, Card } from '../../parts/basics.tsx';
import { count } from '../../parts/format.ts';
import { BUCKET, BUCKETS, type Ends } from './job-stats.ts';

const SECONDS = BUCKET / 1000;

/** The least of 1, 2, 5, 10, 20 and so on that is at least the number. */
function roundedUp(number: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, number)));
  return power * ([1, 2, 5].find((step) => step * power >= number) ?? 10);
}

export function Throughput({ buckets }: { buckets: readonly Ends[] }): JSX.Element {
  const total = (end: keyof Ends): string => count(buckets.reduce((sum, bucket) => sum + bucket[end], 0));
  const top = roundedUp(Math.max(0, ...buckets.map(({ succeeded, failed }) => succeeded + failed)) / SECONDS);
  const height = (jobs: number): string => `${(100 * jobs) / SECONDS / top}%`;
  const legend = (
    <span class="row">
      <Badge state="succeeded">{total('succeeded')} succeeded</Badge>
      <Badge state="failed">{total('failed')} failed</Badge>
    </span>
  );
  const label = `Jobs that ended in the last two minutes: ${total('succeeded')} succeeded, and ${total('failed')} failed`;
  return (
    <Card title="Throughput" aside={legend}>
      <div class="chart" role="img" aria-label={label}>
        <div class="scale">
          <span>{count(top)}/s</span>
          <span>0</span>
        </div>
        <div class="bars">
          {buckets.map(({ succeeded, failed }, at) => (
            <div key={at} title={`${succeeded} succeeded, ${failed} failed`}>
              <i data-state="failed" style={{ height: height(failed) }} />
              <i data-state="succeeded" style={{ height: height(succeeded) }} />
            </div>
          ))}
        </div>
        <div class="axis">
          <span>{(BUCKETS * SECONDS) / 60} min ago</span>
          <span>now</span>
        </div>
      </div>
    </Card>
  );
}
