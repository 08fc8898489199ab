import type { Entry } from './notebook.ts';

export type Actions = Record<'edit' | 'remove' | 'mend' | 'drop', (entry: Entry) => Promise<unknown>>;

export const find = <Found extends HTMLElement>(selector: string, within: ParentNode = document): Found =>
  within.querySelector(selector) as Found;

/** By note. An item is changed in place, so that it keeps the focus and its picture while a photo goes. */
const items = new Map<string, HTMLElement>();

export function render(entries: readonly Entry[], actions: Actions): void {
  const list = find('ul');
  for (const [id, item] of items) {
    if (entries.some(({ note }) => note.id === id)) continue;
    URL.revokeObjectURL(find<HTMLImageElement>('img', item).src);
    item.remove();
    items.delete(id);
  }
  for (const [at, entry] of entries.entries()) {
    const item =
      items.get(entry.note.id) ??
      (find('li', find<HTMLTemplateElement>('template').content).cloneNode(true) as HTMLElement);
    items.set(entry.note.id, item);
    show(entry, item, actions);
    if (list.children[at] !== item) list.insertBefore(item, list.children[at] ?? null);
  }
}

function show(entry: Entry, item: HTMLElement, actions: Actions): void {
  const { note, edits } = entry;
  const [{ error, upload } = {}] = edits;
  const image = find<HTMLImageElement>('img', item);
  if (note.thumbnail && !image.src) image.src = URL.createObjectURL(note.thumbnail);
  image.hidden = !note.thumbnail;
  find('p', item).textContent = note.text;
  find('small', item).textContent = statusOf(entry);
  item.classList.toggle('failed', !!error);
  Object.assign(find('progress', item), { hidden: !upload }, upload && { max: upload.total, value: upload.sent });
  for (const [name, act] of Object.entries(actions)) {
    const isForFailure = name === 'mend' || name === 'drop';
    Object.assign(find(`[name=${name}]`, item), {
      hidden: isForFailure !== !!error,
      onclick: () => act(entry).catch(warn),
    });
  }
}

function statusOf({ edits }: Entry): string {
  const [first] = edits;
  if (!first) return 'Saved';
  const held = edits.filter(({ blockedBy }) => blockedBy).length;
  if (first.error)
    return `Not saved: ${first.error.message}${held > 0 ? ` Edits that wait behind this: ${held}.` : ''}`;
  return first.upload ? 'Sending the photo' : 'On this device';
}

export function warn(error: unknown): void {
  find('[role=alert]').textContent = (error as Error | undefined)?.message ?? '';
}

/** Gives undefined if the user cancels. */
export function askForText(text: string): Promise<string | undefined> {
  const dialog = find<HTMLDialogElement>('dialog');
  const field = Object.assign(find<HTMLTextAreaElement>('textarea', dialog), { value: text });
  dialog.returnValue = '';
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === 'save' ? field.value : undefined);
  });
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
