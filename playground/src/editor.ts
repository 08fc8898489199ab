import { javascript } from '@codemirror/lang-javascript';
import { HighlightStyle, syntaxHighlighting } from '@codemirror/language';
import { Prec, StateEffect } from '@codemirror/state';
import { keymap } from '@codemirror/view';
import { tags } from '@lezer/highlight';
import { basicSetup, EditorView } from 'codemirror';
import { typeScript } from './language/extensions.ts';
import { runFaults, setFaults } from './run-faults.ts';

const COLOURS = HighlightStyle.define([
  { tag: [tags.keyword, tags.bool, tags.null], color: 'var(--keyword)' },
  { tag: [tags.string, tags.special(tags.string), tags.regexp], color: 'var(--good)' },
  { tag: tags.number, color: 'var(--wary)' },
  { tag: [tags.function(tags.variableName), tags.function(tags.propertyName)], color: 'var(--call)' },
  { tag: [tags.typeName, tags.className], color: 'var(--accent)' },
  { tag: tags.comment, color: 'var(--faint)', fontStyle: 'italic' },
]);

const LOOK = EditorView.theme({
  '&': { height: '100%', fontSize: '13px' },
  '&.cm-focused': { outline: 'none' },
  '.cm-scroller': { fontFamily: 'var(--mono)', lineHeight: '1.6' },
  '.cm-content': { padding: '12px 0' },
  '.cm-gutters': { border: '0', background: 'var(--surface)', color: 'var(--faint)' },
  '.cm-foldGutter': { width: '8px', visibility: 'hidden' },
  '.cm-lineNumbers .cm-gutterElement': { paddingLeft: '12px' },
  '.cm-activeLine, .cm-activeLineGutter': { background: 'transparent' },
  '&.cm-focused .cm-activeLine': { background: 'color-mix(in srgb, var(--accent) 6%, transparent)' },
  '.cm-cursor': { borderColor: 'var(--text)' },
  '.cm-selectionBackground': { background: 'color-mix(in srgb, var(--accent) 22%, transparent) !important' },
  '.cm-tooltip, .cm-panels, .cm-foldPlaceholder': {
    border: '1px solid var(--line)',
    background: 'var(--surface)',
    color: 'var(--text)',
  },
  '.description': { maxWidth: 'min(60ch, 90vw)', maxHeight: '40vh', padding: '6px 10px', overflow: 'auto' },
  '.description code': { font: '12px / 1.5 var(--mono)', whiteSpace: 'pre-wrap' },
  '.description p': { marginTop: '6px' },
  '.cm-tooltip-autocomplete ul li[aria-selected]': { background: 'var(--accent)', color: 'var(--on-accent)' },
  '.cm-button, .cm-textfield': { background: 'var(--surface) !important' },
  '.cm-lintRange-error': { backgroundColor: 'color-mix(in srgb, var(--bad) 10%, transparent)' },
});

/** The code editor. Tab is not captured, so that a keyboard user can leave it. */
export class Editor {
  readonly #view: EditorView;

  constructor(code: string, { onEdit, onRun }: { onEdit(code: string): void; onRun(): void }) {
    const run = (): boolean => {
      onRun();
      return true;
    };
    const extensions = [
      Prec.highest(keymap.of([{ key: 'Mod-Enter', run }])),
      basicSetup,
      javascript({ typescript: true }),
      syntaxHighlighting(COLOURS),
      LOOK,
      runFaults,
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ 'aria-label': 'Code', tabindex: '0' }),
      EditorView.updateListener.of(
        ({ docChanged, transactions }) => docChanged && !transactions[0]?.isUserEvent('load') && onEdit(this.code),
      ),
    ];
    this.#view = new EditorView({ doc: code, extensions });
  }

  get element(): HTMLElement {
    return this.#view.dom;
  }

  get code(): string {
    return this.#view.state.doc.toString();
  }

  /** Replaces the code, in a way that can be undone like any edit. */
  load(code: string): void {
    this.#view.dispatch({
      changes: { from: 0, to: this.#view.state.doc.length, insert: code },
      userEvent: 'load',
      selection: { anchor: 0 },
      scrollIntoView: true,
    });
  }

  /** Adds completion, hover types and type errors. The editor works without them if they cannot be loaded. */
  async loadTypes(): Promise<void> {
    const extension = await typeScript().catch(() => undefined);
    if (!extension) return;
    this.#view.dispatch({ effects: StateEffect.appendConfig.of(extension) });
    this.element.dataset.types = 'loaded';
  }

  mark(faults: readonly { line: number; message: string }[]): void {
    const marks = faults.map(({ line, message }) => ({ ...this.#rangeOf(line), message, severity: 'error' as const }));
    this.#view.dispatch({ effects: setFaults.of(marks) });
  }

  goTo(line: number): void {
    this.#view.dispatch({ selection: { anchor: this.#rangeOf(line).from }, scrollIntoView: true });
    this.#view.focus();
  }

  #rangeOf(line: number): { from: number; to: number } {
    const { doc } = this.#view.state;
    const { to, text } = doc.line(Math.min(line, doc.lines));
    return { from: to - text.trimStart().length, to };
  }
}
