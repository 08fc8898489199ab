// What the names at the top of a module stand for, as far as its syntax can tell.
import { isTypeOnly, type Syntax, withoutTypes } from './syntax.ts';

const PACKAGE = /^tidework(\/node)?$/;
/** Stands for the package itself, as a namespace import has it. */
const WHOLE = '*';

export const part = (node: Syntax | undefined, field: string): Syntax | undefined =>
  withoutTypes(node?.[field] as Syntax) ?? undefined;
export const parts = (node: Syntax | undefined, field: string): Syntax[] =>
  ((node?.[field] ?? []) as Syntax[]).filter(Boolean).map(withoutTypes);

/** The name of a property, of a member or of what is imported or exported, unless it is computed. */
export function keyOf(node: Syntax | undefined, field: string): string | undefined {
  const key = part(node, field);
  return key?.type === 'Literal' ? String(key.value) : node?.computed ? undefined : key?.name;
}

export class ModuleScope {
  /** The values that the module exports, each with the name that it has there. */
  readonly exported = new Map<Syntax, string>();
  /** Statements that hand Tidework's own exports on to other modules. */
  readonly reexports: Syntax[] = [];
  readonly #imports = new Map<string, string>();
  readonly #values = new Map<string, Syntax>();

  constructor(statements: readonly Syntax[]) {
    const live = statements.filter((statement) => !isTypeOnly(statement));
    for (const statement of live) this.#declare(part(statement, 'declaration') ?? statement);
    for (const statement of live) this.#export(statement);
  }

  /** Which export of Tidework an expression is, if any. */
  importedAs(node: Syntax | undefined): string | undefined {
    if (node?.type === 'Identifier') return this.#imports.get(node.name as string);
    if (node?.type === 'AwaitExpression') return this.importedAs(part(node, 'argument'));
    if (node?.type === 'MemberExpression') {
      return this.importedAs(part(node, 'object')) === WHOLE ? keyOf(node, 'property') : undefined;
    }
    const source = part(node, 'callee')?.name === 'require' ? parts(node, 'arguments')[0] : part(node, 'source');
    return PACKAGE.test(String(source?.value)) ? WHOLE : undefined;
  }

  /** Where the text may use something of Tidework's. */
  mentionsIn(source: string): number[] {
    const names = ['tidework', ...this.#imports.keys()].map((name) => name.replaceAll('$', '\\$&'));
    return Array.from(source.matchAll(new RegExp(names.join('|'), 'g')), ({ index }) => index);
  }

  /** Follows constants to the expression that gave them their value. */
  resolve(node: Syntax | undefined, depth = 0): Syntax | undefined {
    const value = node?.type === 'Identifier' ? this.#values.get(node.name as string) : undefined;
    return value && depth < 20 ? this.resolve(value, depth + 1) : node;
  }

  #declare(statement: Syntax): void {
    if (statement.type === 'ImportDeclaration' && this.importedAs(statement)) {
      for (const one of parts(statement, 'specifiers')) {
        this.#imports.set(keyOf(one, 'local') as string, keyOf(one, 'imported') ?? WHOLE);
      }
    }
    for (const declarator of parts(statement, 'declarations')) {
      const [id, init] = [part(declarator, 'id'), part(declarator, 'init')];
      const imported = this.importedAs(init);
      if (id?.name && imported) this.#imports.set(id.name, imported);
      else if (id?.name && init) this.#values.set(id.name, init);
      for (const property of imported === WHOLE ? parts(id, 'properties') : []) {
        const [local, name] = [part(property, 'value')?.name, keyOf(property, 'key')];
        if (local && name) this.#imports.set(local, name);
      }
    }
  }

  #export(statement: Syntax): void {
    const declaration = part(statement, 'declaration');
    const assignment = part(statement, 'expression');
    if (statement.type === 'ExportDefaultDeclaration') {
      this.#add(declaration, 'default');
    } else if (statement.type.startsWith('Export') && statement.source) {
      if (this.importedAs(statement)) this.reexports.push(statement);
    } else if (statement.type === 'ExportNamedDeclaration') {
      for (const one of parts(declaration, 'declarations')) this.#add(part(one, 'init'), keyOf(one, 'id'));
      for (const one of parts(statement, 'specifiers')) this.#add(part(one, 'local'), keyOf(one, 'exported'));
    } else if (assignment?.type === 'AssignmentExpression') {
      const target = pathOf(part(assignment, 'left'));
      const [isExport, name = 'default'] = /^(?:module\.)?exports(?:\.([^.]+))?$/.exec(target) ?? [];
      if (isExport) this.#add(part(assignment, 'right'), name);
    }
  }

  /** A worker also looks inside a default export that is an object, as CommonJS has. */
  #add(node: Syntax | undefined, name: string | undefined): void {
    const value = this.resolve(node);
    if (!(value && name)) return;
    this.exported.set(value, name);
    for (const one of name === 'default' ? parts(value, 'properties') : []) {
      const [inner, key] = [this.resolve(part(one, 'value')), keyOf(one, 'key')];
      if (inner && key) this.exported.set(inner, key);
    }
  }
}

function pathOf(node: Syntax | undefined): string {
  return node?.type === 'MemberExpression'
    ? `${pathOf(part(node, 'object'))}.${keyOf(node, 'property')}`
    : `${node?.name}`;
}
