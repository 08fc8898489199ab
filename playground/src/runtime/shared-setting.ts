import { BehaviorSubject } from 'rxjs';
import { STORE } from './messages.ts';

/** A text that all tabs share, and that outlasts a reload. */
export class SharedSetting {
  readonly value$: BehaviorSubject<string>;
  readonly #key: string;

  constructor(name: string, initial: string) {
    this.#key = `${STORE}:${name}`;
    this.value$ = new BehaviorSubject(localStorage.getItem(this.#key) ?? initial);
    addEventListener('storage', ({ key, newValue }) => key === this.#key && this.value$.next(newValue ?? initial));
  }

  set(value: string): void {
    localStorage.setItem(this.#key, value);
    if (value !== this.value$.value) this.value$.next(value);
  }
}
