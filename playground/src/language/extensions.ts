// Connects the editor to the language service.
import { autocompletion, type CompletionContext, type CompletionResult } from '@codemirror/autocomplete';
import { linter } from '@codemirror/lint';
import type { Extension } from '@codemirror/state';
import { hoverTooltip } from '@codemirror/view';
import { type Remote, wrap } from 'comlink';
import type { Description, Language } from './worker.ts';

const ICONS: Record<string, string> = { const: 'constant', let: 'variable', var: 'variable', alias: 'function' };

function tooltipOf({ signature, comment }: Description): HTMLElement {
  const element = (tag: string, textContent: string): HTMLElement =>
    Object.assign(document.createElement(tag), { textContent });
  const box = Object.assign(document.createElement('div'), { className: 'description' });
  box.append(element('code', signature), ...(comment ? [element('p', comment)] : []));
  return box;
}

async function complete(language: Remote<Language>, context: CompletionContext): Promise<CompletionResult | null> {
  const word = context.matchBefore(/[\w$]*/);
  if (!(word && (word.text || context.explicit || context.matchBefore(/\.$/)))) return null;
  const [code, at] = [context.state.doc.toString(), context.pos];
  const options = (await language.completions(code, at)).map(({ name, kind, rank }) => ({
    label: name,
    type: ICONS[kind] ?? kind,
    boost: -rank,
    info: () => language.completionDetails(code, at, name).then((details) => (details ? tooltipOf(details) : null)),
  }));
  return { from: word.from, options, validFor: /^[\w$]*$/ };
}

/** Resolves once the service has loaded, which takes some seconds. */
export async function typeScript(): Promise<Extension> {
  const worker = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module', name: 'language' });
  await new Promise((resolve, reject) => Object.assign(worker, { onmessage: resolve, onerror: reject }));
  const language = wrap<Language>(worker);
  return [
    autocompletion({ override: [(context) => complete(language, context)] }),
    hoverTooltip(async ({ state }, at) => {
      const found = await language.hover(state.doc.toString(), at);
      return found ? { pos: found.from, end: found.to, create: () => ({ dom: tooltipOf(found) }) } : null;
    }),
    linter(async ({ state }) =>
      (await language.errors(state.doc.toString())).map((error) => ({ ...error, severity: 'error' })),
    ),
  ];
}
