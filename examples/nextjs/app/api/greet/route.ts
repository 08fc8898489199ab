import '@/lib/jobs';
import { greet } from '@/lib/tasks';

export async function POST(request: Request) {
  const job = await greet.delay({ name: await request.text() });
  return new Response(await job.result({ timeout: '20s' }));
}
