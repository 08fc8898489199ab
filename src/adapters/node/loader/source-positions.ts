// A Babel plugin that undoes what compiling has done to a file's lines and names.
import { SourceMap, type SourceMapPayload } from 'node:module';

interface Position {
  readonly line: number;
  readonly column: number;
}

interface Node {
  loc?: { readonly start: Position; readonly end: Position };
  readonly name?: string;
  readonly id?: Node | null;
}

interface Path {
  readonly node: Node;
  readonly parentPath: Path;
  readonly scope: { rename(from: string, to: string): void };
  isDeclaration(): boolean;
}

interface Babel {
  readonly types: { traverseFast(root: unknown, visit: (node: Node) => void): void };
}

/** With this plugin, stack traces point into the source, and functions and classes keep their original `name`. */
export function asInSource(payload: SourceMapPayload): (babel: Babel) => object {
  const map = new SourceMap(payload);
  const entryAt = ({ line, column }: Position) => Object(map.findEntry(line - 1, column));
  const inSource = (position: Position): Position => {
    const { originalLine = 0, originalColumn = 0 } = entryAt(position);
    return { line: originalLine + 1, column: originalColumn };
  };
  const givenNames = new WeakMap<Node, string>();
  return ({ types }) => ({
    pre({ ast }: { ast: unknown }) {
      types.traverseFast(ast, (node) => {
        if (!node.loc) return;
        // esbuild numbers a name that shadows another.
        const given = node.name && entryAt(node.loc.start).name;
        if (given && node.name?.replace(/\d+$/, '') === given.replace(/\d+$/, '')) givenNames.set(node, given);
        node.loc = { start: inSource(node.loc.start), end: inSource(node.loc.end) };
      });
    },
    visitor: {
      'Function|Class'(path: Path) {
        const { id } = path.node;
        const given = id && givenNames.get(id);
        if (given && given !== id.name)
          (path.isDeclaration() ? path.parentPath : path).scope.rename(`${id.name}`, given);
      },
    },
  });
}
