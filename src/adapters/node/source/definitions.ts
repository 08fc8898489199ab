// Finds the tasks and workflows of a module, without running it.
import { keyOf, ModuleScope, part, parts } from './module-scope.ts';
import { isTypeOnly, nodesIn, parse, type Syntax } from './syntax.ts';

const FORMS = new Set(
  'task batchTask workflow dynamic eager launchPlan workflowBuilder agent httpAgent sensor fileSensor processTask containerTask loadContainerTasks'.split(
    ' ',
  ),
);

export interface FoundDefinition {
  /** Undefined where it is computed. */
  readonly name: string | undefined;
  /** The function that defines it, such as `task` or `eager`. */
  readonly form: string;
  readonly description: string | undefined;
  readonly line: number;
  /** Undefined if it is not exported. */
  readonly export: string | undefined;
}

interface FoundInModule {
  readonly definitions: FoundDefinition[];
  /** The lines that re-export a function such as `task`. Tasks that are defined through a re-export are not found. */
  readonly reexports: number[];
}

/** Throws a SyntaxError with a `loc` if the text does not parse. */
export function findDefinitions(source: string, path: string): FoundInModule {
  const statements = parse(source, path);
  const scope = new ModuleScope(statements);
  const exportsOf = new Map([...scope.exported].map(([value, name]) => [originOf(value, scope), name]));

  const calls = callsIn(statements, scope, new Set(), scope.mentionsIn(source));
  const definitions = calls.map(([call, form]): FoundDefinition => {
    const options = scope.resolve(parts(call, 'arguments')[form === 'launchPlan' ? 1 : 0]);
    const option = (name: string): string | undefined => textOf(scope.resolve(optionIn(options, name, scope)));
    const name = form === 'loadContainerTasks' ? undefined : (textOf(options) ?? option('name'));
    return { name, form, description: option('description'), line: call.loc.start.line, export: exportsOf.get(call) };
  });
  const reexportsForm = ({ specifiers }: Syntax): boolean =>
    (specifiers as Syntax[] | undefined)?.some((one) => FORMS.has(keyOf(one, 'local') ?? '')) ?? true;
  return { definitions, reexports: scope.reexports.filter(reexportsForm).map(({ loc }) => loc.start.line) };
}

/** The call at the start of a chain such as `builder.addNode(…).build()` or `resize.partial(…)`, or after `await`. */
function originOf(value: Syntax | undefined, scope: ModuleScope, depth = 0): Syntax | undefined {
  if (value?.type === 'AwaitExpression') return part(value, 'argument');
  const callee = part(value, 'callee');
  const isLink = /^(add[A-Z]\w*|build|partial)$/.test(keyOf(callee, 'property') ?? '') && depth < 1000;
  return isLink ? originOf(scope.resolve(part(callee, 'object')), scope, depth + 1) : value;
}

/** `hidden` has the names that an enclosing function or block declares. Only code around `mentions` is entered. */
function callsIn(
  code: unknown,
  scope: ModuleScope,
  hidden: ReadonlySet<string>,
  mentions: readonly number[],
): [call: Syntax, form: string][] {
  if (typeof code !== 'object' || code === null || isTypeOnly(code)) return [];
  const node = code as Syntax;
  if (node.type && !mentions.some((at) => at >= (node.start as number) && at < (node.end as number))) return [];
  const own = namesDeclaredBy(node);
  const inside = own.length > 0 ? new Set([...hidden, ...own]) : hidden;
  const calls = Object.keys(node).flatMap((field) =>
    field === 'loc' ? [] : callsIn(node[field], scope, inside, mentions),
  );
  const callee = node.type === 'CallExpression' ? part(node, 'callee') : undefined;
  const form = scope.importedAs(callee);
  return form && FORMS.has(form) && !hidden.has((part(callee, 'object') ?? callee)?.name ?? '')
    ? [[node, form], ...calls]
    : calls;
}

function namesDeclaredBy(node: Syntax): string[] {
  const statements = node.type === 'BlockStatement' ? parts(node, 'body') : [node.left, node.init].filter(Boolean);
  const declared = (statements as Syntax[]).flatMap((one) => [one, ...parts(one, 'declarations')].map(({ id }) => id));
  const patterns = [...parts(node, 'params'), ...declared.filter(Boolean)];
  return patterns.length > 0 ? [...nodesIn(patterns)].flatMap(({ name }) => name ?? []) : [];
}

function optionIn(options: Syntax | undefined, name: string, scope: ModuleScope, depth = 0): Syntax | undefined {
  for (const property of depth < 20 ? parts(options, 'properties').reverse() : []) {
    const spread = scope.resolve(part(property, 'argument'));
    const value = spread
      ? optionIn(spread, name, scope, depth + 1)
      : keyOf(property, 'key') === name && part(property, 'value');
    if (value) return value;
  }
  return undefined;
}

function textOf(node: Syntax | undefined): string | undefined {
  if (node?.type === 'Literal') return typeof node.value === 'string' ? node.value : undefined;
  const [only, another] = node?.type === 'TemplateLiteral' ? parts(node, 'quasis') : [];
  return another ? undefined : Object(only?.value).cooked;
}
