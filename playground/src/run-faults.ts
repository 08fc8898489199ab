// Marks the lines at which the last run failed, beside what the language service finds.
import { type Diagnostic, linter } from '@codemirror/lint';
import { type Extension, StateEffect, StateField } from '@codemirror/state';

export const setFaults = StateEffect.define<readonly Diagnostic[]>();

/** An edit clears them, since they are about the code that ran. */
const faults = StateField.define<readonly Diagnostic[]>({
  create: () => [],
  update: (old, { docChanged, effects }) =>
    effects.find((effect) => effect.is(setFaults))?.value ?? (docChanged && old.length > 0 ? [] : old),
});

export const runFaults: Extension = [
  faults,
  linter(({ state }) => state.field(faults), {
    delay: 200,
    needsRefresh: ({ state, startState }) => state.field(faults) !== startState.field(faults),
  }),
];
