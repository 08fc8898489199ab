// The API reference: a page for each entry point, from the declarations that the package ships.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { Application } from 'typedoc';
import { root } from './paths.js';

const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const entries = Object.entries(exports).flatMap(([path, { types }]) =>
  types
    ? { title: `tidework${path.slice(1)}`, file: join(root, types.require), name: basename(types.require, '.d.ts') }
    : [],
);

const OPTIONS = {
  plugin: [import.meta.resolve('typedoc-plugin-markdown')],
  router: 'module',
  readme: 'none',
  entryFileName: 'contents',
  disableSources: true,
  excludeExternals: true,
  excludePrivate: true,
  excludeProtected: true,
  groupOrder: ['Functions', 'Variables', 'Interfaces', 'Type Aliases', 'Classes', '*'],
  hideBreadcrumbs: true,
  hidePageHeader: true,
  hidePageTitle: true,
  useCodeBlocks: true,
  useCustomAnchors: true,
  parametersFormat: 'table',
  propertiesFormat: 'table',
  typeDeclarationFormat: 'table',
  tableColumnSettings: { hideInherited: true, hideModifiers: true, hideOverrides: true, hideSources: true },
  validation: false,
  logLevel: 'Error',
};

/** Where a member was first declared is of no use to a caller. */
const withoutOrigins = (text) => text.replace(/^#+ (Inherited from|Overrides)\n\n(```.*?```|[^\n]*)\n/gms, '');

export async function apiPages() {
  const folder = mkdtempSync(join(tmpdir(), 'tidework-api-'));
  try {
    const [tsconfig, out, entryPoints] = [
      join(folder, 'tsconfig.json'),
      join(folder, 'out'),
      entries.map(({ file }) => file),
    ];
    const typeRoots = [join(root, 'node_modules/@types')];
    const compilerOptions = {
      target: 'es2023',
      module: 'nodenext',
      strict: true,
      skipLibCheck: true,
      types: ['node'],
      typeRoots,
    };
    writeFileSync(tsconfig, JSON.stringify({ compilerOptions, files: entryPoints }));
    const typedoc = await Application.bootstrapWithPlugins({
      ...OPTIONS,
      name: 'Tidework',
      tsconfig,
      entryPoints,
      out,
    });
    const project = await typedoc.convert();
    if (!project) throw new Error('TypeDoc could not read the declarations.');
    await typedoc.generateOutputs(project);
    return entries.map(({ title, name }) => ({
      title,
      source: `api/${name}.md`,
      text: `# ${title}\n\n${withoutOrigins(readFileSync(join(out, `${name}.md`), 'utf8'))}`,
    }));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
