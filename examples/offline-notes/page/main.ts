import { createApp } from 'tidework/browser';
import { type Account, readAccount, saveAccount } from './device.ts';
import { edit, watchNotes } from './notebook.ts';
import { newOutbox, STORE } from './outbox.ts';
import { thumbnailOf } from './thumbnail.ts';
import { type Actions, askForText, find, onSubmit, render, warn } from './view.ts';

const STATUSES = { ready: '', unavailable: 'Offline. Your edits will be sent later.', unauthorized: 'Sign in again.' };

const otherTabs = new BroadcastChannel('account');
otherTabs.onmessage = () => location.reload();

async function switchTo(account: Account | undefined): Promise<void> {
  await saveAccount(account);
  otherTabs.postMessage('changed');
  location.reload();
}

async function signIn(fields: FormData): Promise<void> {
  const response = await fetch('/sign-in', { method: 'POST', body: fields.get('name') });
  if (!response.ok) throw new Error(await response.text());
  await switchTo(await response.json());
}

async function open({ subject }: Account): Promise<void> {
  // When a token expires, the unsent edits stay on the device, and go once this user has signed in again.
  const outbox = newOutbox({ onUnauthorized: () => switchTo(undefined) });
  const app = await createApp({ store: STORE, plugins: [outbox] });
  outbox.status$.subscribe(({ state }) => Object.assign(find('[role=status]'), { textContent: STATUSES[state] }));

  const actions: Actions = {
    async edit({ note }) {
      const text = await askForText(note.text);
      if (text !== undefined) await edit(note, { text });
    },
    remove: ({ note }) => edit(note, { isRemoved: true }),
    async mend({ edits: [failed] }) {
      if (!failed) return;
      const { id, input } = failed;
      if (input.text !== undefined) {
        const text = await askForText(input.text);
        if (text === undefined) return;
        await app.job(id).update({ input: { ...input, text } });
      }
      await app.job(id).retry();
    },
    async drop({ note, edits }) {
      // If the note itself was never saved, its later edits have nothing to change. The newest go first.
      for (const { id } of note.version === 0 ? edits.toReversed() : edits.slice(0, 1)) await app.job(id).delete();
    },
  };
  watchNotes(app, subject).subscribe({ next: (entries) => render(entries, actions), error: warn });

  onSubmit('#new-note', async (fields) => {
    const [note, photo] = [{ id: crypto.randomUUID(), writtenAt: Date.now() }, fields.get('photo') as File];
    // The text is an edit of its own, so that it need not wait for the photo.
    await edit(note, { text: String(fields.get('text')) });
    if (photo.size > 0) await edit(note, { photo, thumbnail: await thumbnailOf(photo) });
    void app.persist();
  });

  async function signOut(): Promise<void> {
    const { queued, scheduled, running, failed } = await app.jobs.counts({ subject });
    const hasUnsaved = queued + scheduled + running + failed > 0;
    if (hasUnsaved && !confirm('Some edits are not saved, and will be lost. Sign out?')) return;
    await outbox.wipe();
    await switchTo(undefined);
  }
  Object.assign(find('#sign-out'), {
    hidden: false,
    textContent: `Sign out ${subject}`,
    onclick: () => signOut().catch(warn),
  });
}

void navigator.serviceWorker?.register('/service-worker.js').catch(() => {});
const account = await readAccount();
if (account) await open(account).catch(warn);
else onSubmit('#sign-in', signIn);
