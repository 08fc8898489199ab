// A failed attempt is tried again after a pause. Open the job
// in the dashboard to see each attempt with its stack.
import { task } from 'tidework';

export const fetchPrices = task(
  {
    name: 'fetchPrices',
    retries: 5,
    backoff: (attempt) => 300 * attempt,
  },
  (_, { attempt }) => {
    if (attempt < 4) throw new Error('503 Service Unavailable');
    return `It worked at attempt ${attempt}.`;
  },
);

export async function main() {
  const job = await fetchPrices.delay();
  console.log(await job.result());
}
