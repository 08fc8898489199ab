import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { root } from './folders.js';

const printer = ts.createPrinter({ removeComments: true });

const parse = (path) => ts.createSourceFile(path, readFileSync(join(root, path), 'utf8'), ts.ScriptTarget.Latest);

function exportedNames(file) {
  const lists = file.statements.filter(ts.isExportDeclaration);
  return lists.flatMap(({ exportClause }) => exportClause.elements.map(({ name }) => name.text)).sort();
}

const nameOf = (node) => (node.declarationList?.declarations[0] ?? node).name?.text ?? '';

/** What each entry point exports, then every declaration that those reach. Comments and the build's chunks leave no trace. */
export function apiReport() {
  const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const entries = Object.entries(exports)
    .filter(([, { types }]) => types)
    .map(([path, { types }]) => [`# tidework${path.slice(1)}`, ...exportedNames(parse(types.require))].join('\n  '));

  const declarations = readdirSync(join(root, 'dist/cjs'))
    .filter((name) => name.endsWith('.d.ts'))
    .map((name) => parse(`dist/cjs/${name}`))
    .flatMap((file) =>
      file.statements
        .filter((node) => !ts.isImportDeclaration(node) && !ts.isExportDeclaration(node))
        .map((node) => ({ name: nameOf(node), text: printer.printNode(ts.EmitHint.Unspecified, node, file) })),
    )
    // The sort is stable, so overloads keep their order.
    .sort((a, b) => a.name.localeCompare(b.name, 'en'));
  return `${[...entries, '# Declarations', ...declarations.map(({ text }) => text)].join('\n\n')}\n`;
}
