import { createApp } from 'tidework/browser';
import { connect, forward } from 'tidework/client';
import { callOf } from '../outbox-workload.js';

const outbox = forward({ to: connect({ url: '/api' }), tasks: ['edit'], subject: 'ada' });
const app = await createApp({ plugins: [outbox] });
const produce = (numbers) => Promise.all(numbers.map((n) => app.delay('edit', ...callOf(n)))).then(() => true);
Object.assign(window, { app, produce });
document.title = 'ready';
