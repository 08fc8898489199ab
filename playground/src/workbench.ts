import { BehaviorSubject } from 'rxjs';
import { Editor } from './editor.ts';
import { EXAMPLES } from './examples.ts';
import { codeIn, linkTo } from './links.ts';
import { keepOwnCode, ownCode } from './own-code.ts';
import type { Session } from './runtime/session.ts';

const DRAFT = 'tidework-playground:code';

export interface WorkbenchState {
  /** The index of the example that is shown, or -1: the visitor's own code moves to the front when it is shown. */
  readonly shown: number;
  readonly ownCount: number;
  /** The code came in a link, and the visitor has not run it. */
  readonly fromLink: boolean;
}

/** The code in the editor: where it came from, where it is kept, and running it. */
export class Workbench {
  readonly editor: Editor;
  readonly state$ = new BehaviorSubject<WorkbenchState>({ shown: 0, ownCount: 0, fromLink: false });
  readonly #session: Session;
  #ran: string | undefined;
  /** What the editor held before the latest edit. */
  #before = '';

  constructor(session: Session) {
    this.#session = session;
    this.editor = new Editor(localStorage.getItem(DRAFT) ?? (EXAMPLES[0]?.code as string), {
      onEdit: () => this.#keep(),
      onRun: () => this.run(),
    });
    this.#tell(false);
    let marked = '';
    session.lines$.subscribe((lines) => {
      const current =
        this.editor.code === this.#ran ? lines.filter(({ place }) => place && place.version === session.version) : [];
      const faults = [...new Map(current.map(({ place, text }) => [place?.line as number, text]))].map(
        ([line, message]) => ({ line, message }),
      );
      if (marked !== JSON.stringify(faults)) this.editor.mark(faults);
      marked = JSON.stringify(faults);
    });
    addEventListener('hashchange', () => this.#openLink());
    void this.#openLink();
  }

  run(): void {
    this.#ran = this.editor.code;
    this.#keep(false);
    void this.#session.run(this.#ran);
  }

  /** An example, or counting down from -1 the visitor's own code. */
  pick(shown: number): void {
    this.editor.load(EXAMPLES[shown]?.code ?? ownCode()[-1 - shown] ?? '');
    this.#before = this.editor.code;
    this.#keep(false);
  }

  async share(): Promise<void> {
    const link = await linkTo(this.editor.code);
    const copied = await navigator.clipboard.writeText(link).then(
      () => true,
      () => false,
    );
    this.#session.print({ level: 'note', text: `${copied ? 'The link is copied' : 'Copy this link'}: ${link}` });
  }

  /** Shows the code of a link. None of it is stored or evaluated. */
  async #openLink(): Promise<void> {
    try {
      const code = await codeIn(location.hash);
      if (code === undefined) return;
      this.editor.load(code);
      this.#tell(true);
    } catch {
      this.#session.print({ level: 'error', text: 'The link is damaged or cut short, so its code cannot be shown.' });
    }
  }

  #keep(fromLink = this.state$.value.fromLink): void {
    const { code } = this.editor;
    localStorage.setItem(DRAFT, code);
    if (!EXAMPLES.some((example) => example.code === code)) keepOwnCode(code, this.#before);
    // The link is dropped from the URL, or a reload would replace this code with the link's.
    if (location.hash.startsWith('#code=')) history.replaceState(null, '', location.pathname);
    this.#tell(fromLink);
  }

  #tell(fromLink: boolean): void {
    this.#before = this.editor.code;
    const example = EXAMPLES.findIndex(({ code }) => code === this.#before);
    this.state$.next({ shown: example, fromLink, ownCount: ownCode().length });
  }
}
