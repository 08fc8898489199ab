// What the user sees is the device's copy of the server's notes, with the edits that have yet to land laid over it.
import {
  combineLatest,
  concat,
  defer,
  ignoreElements,
  map,
  merge,
  type Observable,
  retry,
  Subject,
  switchMap,
} from 'rxjs';
import type { App, JobSnapshot } from 'tidework';
import { applied, type Edit, type Note } from '../notes.ts';
import { mergeNotes } from './device.ts';
import { editNote, listNotes, remote } from './outbox.ts';

export type EditJob = JobSnapshot<Note, Edit>;

export interface Entry {
  readonly note: Note;
  /** Oldest first. */
  readonly edits: readonly EditJob[];
}

/** A note's edits arrive in order, and none runs while an earlier one has failed. */
export async function edit({ id, writtenAt }: Edit, change: Partial<Edit>): Promise<void> {
  await editNote.delay({ ...change, id, writtenAt }, { group: { name: id, onFailure: 'hold' } });
}

export function watchNotes(app: App, subject: string): Observable<Entry[]> {
  const refreshed$ = new Subject<Note[]>();
  const own = { task: editNote.name, subject };

  /** An edit's result is its note, so the copy is brought up to date with no request. The job can then go. */
  async function refresh(succeeded: readonly JobSnapshot[]): Promise<void> {
    refreshed$.next(
      await mergeNotes(
        subject,
        succeeded.map(({ result }) => result as Note),
      ),
    );
    for (const { id } of succeeded) await app.job(id).delete();
  }

  const pending$ = app.jobs.pending$(own, { failed: true, refresh }) as Observable<EditJob[]>;
  const landedWhileClosed$ = defer(() => app.jobs.list({ ...own, state: 'succeeded', limit: 10_000 })).pipe(
    switchMap(({ jobs }) => refresh(jobs)),
    ignoreElements(),
  );
  const fromServer$ = defer(async () => mergeNotes(subject, await (await remote.delay(listNotes)).result()));
  const saved$ = merge(refreshed$, concat(landedWhileClosed$, fromServer$.pipe(retry({ delay: 5000 }))));
  return combineLatest([pending$, saved$]).pipe(map(([pending, saved]) => entriesOf(saved, pending)));
}

function entriesOf(saved: readonly Note[], pending: readonly EditJob[]): Entry[] {
  const entries = new Map(saved.map((note): [string, Entry] => [note.id, { note, edits: [] }]));
  for (const job of pending) {
    const { note, edits = [] } = entries.get(job.input.id) ?? {};
    entries.set(job.input.id, { note: applied(note, job.input), edits: [...edits, job] });
  }
  return [...entries.values()]
    .filter(({ note, edits }) => !note.isRemoved || edits.some(({ error }) => error))
    .sort((a, b) => b.note.writtenAt - a.note.writtenAt);
}
