// Finds a task in its file, and the rest of the file that its handler uses.
import { nodesIn, type Syntax } from './syntax.ts';

interface Reach {
  /** The handler, and the schemas that can change what it gets and gives. */
  readonly body: Syntax[];
  /** The top-level statements that those use, directly or not. */
  readonly helpers: Syntax[];
}

interface Unit {
  readonly code: Syntax;
  readonly declares: string[];
  readonly mentions: Set<string>;
}

const namesIn = (code: unknown): string[] =>
  [...nodesIn(code)].flatMap(({ type, name }) => (/^(JSX)?Identifier$/.test(type) ? (name as string) : []));

/** Splits a statement into the parts that can be used apart: each variable, and each imported name. */
function unitsOf(statement: Syntax): Unit[] {
  const code = (statement.declaration ?? statement) as Syntax;
  const unit = (code: Syntax, declared: unknown): Unit => ({
    code,
    declares: namesIn(declared),
    mentions: new Set(namesIn(code)),
  });
  const specifiers = code.type === 'ImportDeclaration' ? (code.specifiers as Syntax[]) : [];
  if (specifiers.length > 0)
    return specifiers.map((one) => ({ ...unit({ ...code, specifiers: [one] }, one.local), mentions: new Set() }));
  if (code.type === 'VariableDeclaration') return (code.declarations as Syntax[]).map((one) => unit(one, one.id));
  return code.type === 'ExportNamedDeclaration' ? [] : [unit(code, code.id)];
}

function optionOf(call: Syntax, name: string): Syntax | undefined {
  const properties = ((call.arguments as Syntax[])[0]?.properties ?? []) as Syntax[];
  return properties.find(({ key }) => (Object(key).name ?? Object(key).value) === name)?.value as Syntax | undefined;
}

/** The call that has the task's name, or else the outermost one with a handler that starts on its line. */
function definitionIn(code: unknown, name: string, line: number): Syntax | undefined {
  const calls = [...nodesIn(code)].filter(
    (node) => node.type === 'CallExpression' && (node.arguments as unknown[]).length === 2,
  );
  const named = calls.filter((call) => optionOf(call, 'name')?.value === name && optionOf(call, 'cache'));
  return named.length === 1 ? named[0] : calls.find((call) => call.loc.start.line === line);
}

export function reachOf(statements: Syntax[], name: string, line: number): Reach | undefined {
  const units = statements.flatMap(unitsOf);
  const call = definitionIn(statements, name, line);
  if (!call) return undefined;
  const [options, handler] = call.arguments as [Syntax, Syntax];
  const schemas = options.properties
    ? [optionOf(call, 'input') ?? [], optionOf(call, 'output') ?? []].flat()
    : [options];
  const named = units.filter(({ declares }) => declares.includes(handler.name as string)).map(({ code }) => code);
  const body = [handler, ...named, ...schemas];

  // A task that is made inside a function may use any of that function's variables.
  const home = units.find(({ code }) => [...nodesIn(code)].includes(call)) as Unit;
  const nested = [...nodesIn(home.code)].some(
    (node) => /Function/.test(node.type) && [...nodesIn(node)].includes(call),
  );
  const used = new Set(nested ? [home] : []);
  const names = new Set([...namesIn(body), ...(nested ? home.mentions : [])]);
  for (let before = -1; used.size !== before; ) {
    before = used.size;
    for (const unit of units) {
      if (unit === home || used.has(unit) || !isUsed(unit, names, units)) continue;
      used.add(unit);
      for (const mentioned of unit.mentions) names.add(mentioned);
    }
  }
  return { body, helpers: units.filter((unit) => used.has(unit)).map(({ code }) => code) };
}

/** A statement that declares nothing counts if it may set up something that is used, as `rates.set(…)` or `init()` may. */
function isUsed({ code, declares, mentions }: Unit, names: Set<string>, units: Unit[]): boolean {
  if (declares.length > 0) return declares.some((name) => names.has(name));
  if (code.type === 'ImportDeclaration') return true;
  const touched = new Set(mentions);
  for (const name of touched) {
    const unit = units.find(({ declares }) => declares.includes(name));
    if (unit && names.has(name)) return true;
    if (unit && /Function|Class/.test(Object(unit.code.init ?? unit.code).type))
      for (const inner of unit.mentions) touched.add(inner);
  }
  return false;
}
