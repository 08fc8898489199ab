import type { Note } from './note.ts';

export interface Shown {
  readonly note: Note;
  readonly status: string;
  retry?(): unknown;
}

export const find = <Found extends HTMLElement>(selector: string, within: ParentNode = document): Found =>
  within.querySelector(selector) as Found;

const urls = new Map<string, string>();

function itemOf({ note: { id, text, writtenAt, thumbnail }, status, retry }: Shown): Node {
  const item = find<HTMLTemplateElement>('template').content.cloneNode(true) as DocumentFragment;
  if (thumbnail && !urls.has(id)) urls.set(id, URL.createObjectURL(thumbnail));
  Object.assign(find('img', item), urls.has(id) ? { src: urls.get(id) } : { hidden: true });
  find('p', item).textContent = text;
  find('small', item).textContent = `${writtenAt.toLocaleString()} · ${status}`;
  Object.assign(find('button', item), { hidden: !retry, onclick: retry });
  return item;
}

export function render(notes: Iterable<Shown>): void {
  const newestFirst = [...notes].sort((a, b) => Number(b.note.writtenAt) - Number(a.note.writtenAt));
  find('ul').replaceChildren(...newestFirst.map(itemOf));
}

export function warn(error: unknown): void {
  find('[role=alert]').textContent = (error as Error | undefined)?.message ?? '';
}

/** Calls `submit` with the form's fields, and clears them once it has succeeded. */
export function onSubmit(selector: string, submit: (fields: FormData) => Promise<unknown>): void {
  const form = find<HTMLFormElement>(selector);
  form.hidden = false;
  form.onsubmit = (event) => {
    event.preventDefault();
    warn(undefined);
    submit(new FormData(form)).then(() => form.reset(), warn);
  };
}
