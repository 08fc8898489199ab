// What the visitor has written, newest first, which neither picking an example nor editing one must lose.
const KEY = 'tidework-playground:programs';
const MOST_KEPT = 10;

export function ownCode(): string[] {
  return JSON.parse(localStorage.getItem(KEY) ?? '[]');
}

/** Saves the code in place of what it was edited from, if that was the visitor's own too. */
export function keepOwnCode(code: string, editedFrom: string): void {
  const all = ownCode();
  // An undo that leads from one program back to another edits neither.
  const others = all.filter((kept) => kept !== (all.includes(code) ? code : editedFrom));
  localStorage.setItem(KEY, JSON.stringify([code, ...others].slice(0, MOST_KEPT)));
}
