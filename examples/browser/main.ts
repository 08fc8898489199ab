import { type InputOf, type JobSnapshot, type ResultOf, taskRef } from 'tidework';
import { createApp } from 'tidework/browser';
import type * as tasks from '../index-folder/tasks.ts';

type IndexFile = typeof tasks.indexFile;
type IndexJob = JobSnapshot<ResultOf<IndexFile>, InputOf<IndexFile>>;

// A reference, so that the handler is bundled into the worker alone.
const indexFile = taskRef<IndexFile>('indexFile');

const find = <T extends HTMLElement>(selector: string): T => document.querySelector(selector) as T;
const picker = find<HTMLInputElement>('input');
const showError = (text: string): void => find('[role=alert]').append(`${text}\n`);

function rowOf({ input, state, progress, result, error }: IndexJob): HTMLTableRowElement {
  const row = document.createElement('tr');
  const status = state === 'running' ? `${Math.round(Number(progress ?? 0) * 100)}%` : (error?.message ?? state);
  for (const text of [input.name, status, result?.words.toLocaleString('en'), result?.sha256.slice(0, 16)]) {
    row.insertCell().textContent = text ?? '';
  }
  return row;
}

const app = await createApp({ store: 'indexeddb:index-files' });

picker.disabled = false;
picker.addEventListener('change', () => {
  for (const file of picker.files ?? []) {
    indexFile.delay({ name: file.name, file }).catch((error) => showError(`${file.name}: ${error.message}`));
  }
  picker.value = '';
});

app.jobs
  .list$({ limit: 100 })
  .subscribe(({ jobs }) => find('tbody').replaceChildren(...(jobs as IndexJob[]).map(rowOf)));

app.jobs.counts$().subscribe((counts) => {
  const total = Object.values(counts).reduce((sum, count) => sum + count);
  Object.assign(find('progress'), { max: total || 1, value: counts.succeeded + counts.failed });
  find('[role=status]').textContent = `${counts.succeeded} of ${total} files indexed`;
});

await app
  .work({ spawn: () => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' }), concurrency: 2 })
  .catch((error) => showError(error.message));
