// A tab of an offline app. The checks drive it through `window`, from outside or from the frame around it.
import { task } from 'tidework';
import { createApp } from 'tidework/browser';
import { connect, forward } from 'tidework/client';

const options = new URLSearchParams(location.search);
const subject = options.get('subject') ?? 'ada';
const remote = connect({ url: '/api', token: `user-${subject}`, timeout: Number(options.get('timeout') ?? 30_000) });
const outbox = forward({
  to: remote,
  tasks: ['edit', 'photo', 'either', 'hang'],
  subject,
  fallback: { tasks: ['either'], after: 100 },
});

function photoOf(size) {
  const words = new Uint32Array(size / 4);
  for (let at = 0; at < words.length; at++) words[at] = at;
  return new Blob([words]);
}

async function open() {
  window.app = await createApp({ store: `indexeddb:${options.get('store') ?? 'phone'}`, plugins: [outbox] });
}

Object.assign(window, { task, remote, outbox, photoOf, open });
if (options.has('checks')) await (await import('./checks.js')).runChecks();
else if (!options.has('closed')) await open();
document.title = 'ready';
