import { createApp } from 'tidework/node';
import { building } from '$app/environment';
import * as tasks from '$lib/server/tasks';

if (!building) {
  const app = await createApp({ store: 'sqlite:.tidework/jobs.db' });
  await app.work({ tasks });
  process.once('sveltekit:shutdown', () => app.close());
}
