import type { JsonSchema } from './json-schema.ts';

/** A JSON Schema, or none, as a form or a command line needs to see it: with references and unions followed. */
export class Shape {
  /** The schema itself, and then each of its alternatives. */
  readonly parts: readonly JsonSchema[];
  readonly #root: JsonSchema | undefined;

  constructor(schema: unknown, root = schema as JsonSchema | undefined) {
    this.#root = root;
    this.parts = this.#flatten(schema, 0);
  }

  /** `integer` counts as `number`. An empty list allows any type. */
  get types(): string[] {
    const named = this.parts.flatMap(({ type }) => (type ?? []) as string | string[]);
    const ofChoices = this.choices?.map((choice) => (choice === null ? 'null' : typeof choice)) ?? [];
    return [...new Set([...named, ...ofChoices].map((type) => (type === 'integer' ? 'number' : type)))];
  }

  /** The values that it allows, where it lists them all. */
  get choices(): unknown[] | undefined {
    const listed = this.parts.flatMap((part) => ('const' in part ? [part.const] : ((part.enum ?? []) as unknown[])));
    const open = this.parts.some((part) => part.type && part.type !== 'null' && !('const' in part || part.enum));
    return listed.length > 0 && !open ? listed : undefined;
  }

  get fields(): [name: string, shape: Shape][] {
    const names = new Set(this.parts.flatMap(({ properties }) => Object.keys(Object(properties))));
    return Array.from(names, (name) => [name, this.field(name) as Shape]);
  }

  /** True if the schema names its fields and allows no others. */
  get closed(): boolean {
    return this.parts.some(({ properties }) => properties) && !this.parts.some((part) => part.additionalProperties);
  }

  /** A keyword such as `description` or `default`, or a field's own metadata. */
  keyword<Value = unknown>(name: string): Value | undefined {
    return this.parts.find((part) => name in part)?.[name] as Value | undefined;
  }

  requires(name: string): boolean {
    const objects = this.parts.filter(({ properties }) => properties);
    return objects.length > 0 && objects.every(({ required }) => Array.isArray(required) && required.includes(name));
  }

  field(name: string): Shape | undefined {
    const found = this.parts.flatMap(({ properties }) =>
      Object.hasOwn(Object(properties), name) ? Object(properties)[name] : [],
    );
    return found.length > 0 ? new Shape({ anyOf: found }, this.#root) : undefined;
  }

  /** What is under these fields and indexes. */
  at([step, ...rest]: readonly string[]): Shape {
    if (step === undefined) return this;
    const others = this.parts.flatMap(
      (part) => Object(part.prefixItems)[step] ?? part.items ?? (part.additionalProperties || []),
    );
    return (this.field(step) ?? new Shape({ anyOf: others }, this.#root)).at(rest);
  }

  #flatten(schema: unknown, depth: number): JsonSchema[] {
    if (typeof schema !== 'object' || schema === null || depth > 10) return [];
    const { $ref, anyOf = [], oneOf = [], allOf = [] } = schema as JsonSchema;
    const steps = typeof $ref === 'string' && $ref.startsWith('#') ? $ref.split('/').slice(1) : undefined;
    const target = steps?.reduce<unknown>((outer, step) => Object(outer)[step], this.#root);
    const inner = [target, anyOf, oneOf, allOf].flat();
    return [schema as JsonSchema, ...inner.flatMap((one) => this.#flatten(one, depth + 1))];
  }
}
