import { tsPlugin } from '@sveltejs/acorn-typescript';
import { Parser } from 'acorn';

/** A node of the syntax tree. Only the fields that are read by name are declared. */
export interface Syntax {
  readonly type: string;
  readonly name?: string;
  readonly value?: unknown;
  readonly computed?: boolean;
  readonly loc: { readonly start: { readonly line: number }; readonly end: { readonly line: number } };
  readonly [field: string]: unknown;
}

/** Fields that say how code was written, or what types it has, and not what it does. */
const STYLE_FIELDS =
  'start end loc range raw extra shorthand typeAnnotation returnType typeParameters typeArguments accessibility readonly';
const STYLE = new Set(STYLE_FIELDS.split(' '));
const TYPE_WRAPPER = /^TS(As|Satisfies|NonNull|Instantiation)Expression$|^TSTypeAssertion$/;
const TYPE_ONLY = /^TS(Interface|TypeAlias)Declaration$|^TSDeclareFunction$|^EmptyStatement$/;

const PLAIN_TYPESCRIPT = Parser.extend(tsPlugin());
const WITH_JSX = Parser.extend(tsPlugin({ jsx: true }));

export function parse(source: string, path: string): Syntax[] {
  const parser = /\.[cm]?js$/.test(path) ? Parser : path.endsWith('x') ? WITH_JSX : PLAIN_TYPESCRIPT;
  const settings = { ecmaVersion: 'latest', locations: true, allowReturnOutsideFunction: true } as const;
  try {
    return parser.parse(source, { ...settings, sourceType: 'module' }).body as unknown as Syntax[];
  } catch (error) {
    if (!/\.c?js$/.test(path)) throw error;
    return parser.parse(source, { ...settings, sourceType: 'script' }).body as unknown as Syntax[];
  }
}

export function withoutTypes(code: Syntax): Syntax {
  return TYPE_WRAPPER.test(code?.type) ? withoutTypes(code.expression as Syntax) : code;
}

export function isTypeOnly(value: unknown): boolean {
  const { type, importKind, exportKind, declare, declaration } = Object(value);
  return (
    TYPE_ONLY.test(type) ||
    importKind === 'type' ||
    exportKind === 'type' ||
    declare ||
    (declaration && isTypeOnly(declaration))
  );
}

/** The node and all inside it that exists at run time. Names that are only property keys are left out. */
export function* nodesIn(value: unknown): Generator<Syntax> {
  if (typeof value !== 'object' || value === null || isTypeOnly(value)) return;
  const node = value as Syntax;
  if (node.type) yield node;
  for (const [field, inner] of Object.entries(node)) {
    if (!STYLE.has(field) && !((field === 'key' || field === 'property') && !node.computed)) yield* nodesIn(inner);
  }
}

/** A text that is the same however the code is formatted, commented or typed. */
export function normalizedCode(code: unknown): string {
  return JSON.stringify(code, (field, given) => {
    const value: typeof given = withoutTypes(given);
    if (STYLE.has(field) || value === false || value === null) return undefined;
    if (Array.isArray(value)) return value.filter((item) => !isTypeOnly(item));
    // `{ a: 1 }` and `{ 'a': 1 }` are one thing.
    if (value?.key && !value.computed) return { ...value, key: String(value.key.name ?? value.key.value) };
    // `String.raw` can see how a template was written, and a literal may be `false`, `null` or a bigint.
    if (value?.type === 'TemplateElement') return [value.value.raw];
    if (value?.type === 'Literal') return [typeof value.value, String(value.value)];
    return value;
  });
}

export interface Import {
  /** Undefined where it is computed. */
  readonly specifier: string | undefined;
  readonly required: boolean;
}

const nameOf = (node: unknown): string | undefined => Object(node).name ?? Object(node).property?.name;

/** The modules that this code imports or requires. */
export function importsIn(code: unknown): Import[] {
  const nodes = [...nodesIn(code)];
  const imports = nodes.flatMap((node): Import[] => {
    const { name, object, property } = Object(node.callee);
    const required = /^(__)?require$/.test(name) || (object?.name === 'module' && property.name === 'require');
    const { type, value, quasis } = Object(required ? (node.arguments as Syntax[])[0] : node.source);
    const text = quasis?.length === 1 ? quasis[0].value.cooked : value;
    return type ? [{ specifier: typeof text === 'string' ? text : undefined, required }] : [];
  });
  return loadsIndirectly(nodes) ? [...imports, { specifier: undefined, required: false }] : imports;
}

/** Whether a `require` goes by another name, or Vite is asked for the files that match a pattern. */
function loadsIndirectly(nodes: readonly Syntax[]): boolean {
  const usualUses = new Set(nodes.flatMap(({ callee, object, argument, id }) => [callee, object, argument, id]));
  const usualRequires = nodes.filter(({ id }) => nameOf(id) === 'require').map(({ init }) => init);
  return nodes.some(
    (node) =>
      (node.name === 'require' && !usualUses.has(node)) ||
      (nameOf(node.callee) === 'createRequire' && !usualRequires.includes(node)) ||
      (nameOf(node.imported) === 'createRequire' && nameOf(node.local) !== 'createRequire') ||
      (nameOf(node.callee) === 'glob' && Object(node.callee).object?.type === 'MetaProperty'),
  );
}
