import { greet } from '$lib/server/tasks';

export async function load({ url }: { url: URL }) {
  const job = await greet.delay({ name: url.searchParams.get('name') ?? 'tide' });
  // It is not awaited, so the page is sent at once and the result follows.
  return { greeting: job.result() };
}
