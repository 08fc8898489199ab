import { eager } from 'tidework';
import { createApp } from 'tidework/browser';
import { connect, forward } from 'tidework/client';

const subject = localStorage.subject ?? 'ada';
const remote = connect({ url: '/api', token: () => `user-${subject}` });
const plugin = forward({ to: remote, tasks: ['note', 'hash'], subject });
const app = await createApp({ plugins: [plugin] });
const flow = eager({ name: 'flow' }, async (n, ctx) => (await ctx.call('note', { n })) + 1);

Object.assign(window, { app, remote, plugin, flow });
document.title = 'ready';
