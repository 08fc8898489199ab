import { combineLatest, defer, retry, startWith } from 'rxjs';
import type { JobSnapshot } from 'tidework';
import { createApp } from 'tidework/browser';
import { connect, forward } from 'tidework/client';
import type { Note } from './note.ts';
import { addNote, listNotes, saveNote } from './tasks.ts';
import { find, onSubmit, render, type Shown, warn } from './view.ts';

async function signIn(fields: FormData): Promise<void> {
  const response = await fetch('/sign-in', { method: 'POST', body: fields.get('name') });
  if (!response.ok) throw new Error(await response.text());
  localStorage.setItem('account', await response.text());
  location.reload();
}

function signOut(): void {
  localStorage.removeItem('account');
  location.reload();
}

async function open({ subject, token }: { subject: string; token: string }): Promise<void> {
  const remote = connect({ url: '/jobs', token });
  // Notes that are not yet saved stay on the device, and go out when this user signs in again.
  const app = await createApp({
    store: 'indexeddb:notes',
    plugins: [forward({ to: remote, tasks: [saveNote], subject, onUnauthorized: signOut })],
  });
  await app.work({ spawn: () => new Worker('/worker.js', { type: 'module' }), threads: 1 });

  function shown({ id, input, progress, state, error }: JobSnapshot): Shown {
    const note = { ...(input as Note), ...(progress as Partial<Note>) };
    if (error)
      return {
        note,
        status: `Not saved: ${error.message}`,
        retry: () => app.job(id).retry({ from: 'start' }).catch(warn),
      };
    return { note, status: state === 'succeeded' ? 'Saved' : 'On this device' };
  }
  const onServer$ = defer(async () => (await remote.delay(listNotes)).result()).pipe(
    retry({ delay: 5000 }),
    startWith([]),
  );
  combineLatest([onServer$, app.jobs.list$({ task: addNote.name, subject, limit: 500 })]).subscribe(
    ([saved, { jobs }]) => {
      const all: Shown[] = [...saved.map((note) => ({ note, status: 'Saved' })), ...jobs.map(shown)];
      render(new Map(all.map((one) => [one.note.id, one])).values());
    },
  );

  Object.assign(find('header button'), { hidden: false, textContent: `Sign out ${subject}`, onclick: signOut });
  onSubmit('#new-note', async (fields) => {
    const photo = fields.get('photo') as File;
    const note = {
      id: crypto.randomUUID(),
      text: String(fields.get('text')),
      writtenAt: new Date(),
      photo: photo.size > 0 ? photo : undefined,
    };
    await addNote.delay(note, { subject });
    void app.persist();
  });
}

void navigator.serviceWorker.register('/service-worker.js');
const account = localStorage.getItem('account');
if (account) open(JSON.parse(account)).catch(warn);
else onSubmit('#sign-in', signIn);
