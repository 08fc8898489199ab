// Run any number of these, on any machines that reach the database.
import { createApp } from 'tidework/node';

const app = await createApp({ store: process.env.DATABASE_URL });
await app.work({ module: new URL('./tasks.ts', import.meta.url), threads: 1, concurrency: 1 });
process.once('SIGTERM', () => app.close());
process.send?.('working');
