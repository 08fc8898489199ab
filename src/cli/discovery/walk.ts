import { type Dirent, readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { readText } from '../../adapters/node/formats/text-files.ts';
import { messageOf } from '../../core/base/errors.ts';

export interface Patterns {
  readonly include: readonly string[];
  readonly exclude: readonly string[];
}

/** Paths start at the root, and have forward slashes. */
interface Tree {
  readonly files: string[];
  readonly folders: string[];
  readonly unreadable: [path: string, problem: string][];
}

const SOURCE_FILE = /(?<!\.d)\.([cm]?[jt]s|[jt]sx)$/;
const IGNORE_FILES = ['.gitignore', '.tideworkignore'];
/** These are skipped, unless `include` says what to look at. */
const SELDOM_WANTED = ['*.test.*', '*.spec.*', '__tests__/', 'dist/'];

/** The rules of one folder's ignore files. */
type Rules = readonly [folder: string, rules: Ignore];

/** `ignore` has no `{a,b}`, which people expect of a flag. */
function expanded(pattern: string): string[] {
  const [, before = '', choices, after = ''] = /^(.*?)\{([^{}]*,[^{}]*)\}(.*)$/s.exec(pattern) ?? [];
  return choices?.split(',').flatMap((choice) => expanded(before + choice + after)) ?? [pattern];
}

function matcher(patterns: readonly string[]): Ignore {
  return ignore().add(patterns.flatMap(expanded).map((pattern) => pattern.replaceAll('\\', '/').replace(/^\.\//, '/')));
}

/** The source files under `root` that are not ignored. */
export function walk(root: string, { include, exclude }: Patterns): Tree {
  const tree: Tree = { files: [], folders: [], unreadable: [] };
  const wanted = include.length > 0 ? matcher(include) : undefined;
  const unwanted = matcher([...(wanted ? [] : SELDOM_WANTED), ...exclude]);
  const realRoot = realpathSync(root);
  const linked = new Set<string>();

  /** Gives undefined for a link into the tree, which would list its files twice or loop for ever. */
  function kindOf(entry: Dirent, path: string): Pick<Dirent, 'isFile' | 'isDirectory'> | undefined {
    if (!entry.isSymbolicLink()) return entry;
    const stats = statSync(join(root, path), { throwIfNoEntry: false });
    const target = join(stats ? realpathSync(join(root, path)) : realRoot, '/');
    const overlaps = [join(realRoot, '/'), ...linked].some(
      (seen) => target.startsWith(seen) || seen.startsWith(target),
    );
    linked.add(target);
    return overlaps ? undefined : stats;
  }

  function visit(folder: string, above: readonly Rules[]): void {
    const entries = readdirSync(join(root, folder), { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
    const texts = IGNORE_FILES.filter((name) => entries.some((entry) => entry.name === name)).map((name) =>
      readText(join(root, folder, name), folder + name),
    );
    const rules: readonly Rules[] = texts.length > 0 ? [[folder, ignore().add(texts.join('\n'))], ...above] : above;
    tree.folders.push(folder);
    for (const entry of entries) {
      if (entry.name.startsWith('.') || entry.name === 'node_modules') continue;
      try {
        const kind = kindOf(entry, folder + entry.name);
        const path = folder + entry.name + (kind?.isDirectory() ? '/' : '');
        const isSource = kind?.isFile() && SOURCE_FILE.test(path) && (wanted?.ignores(path) ?? true);
        if (!(isSource || kind?.isDirectory()) || unwanted.ignores(path) || isIgnored(path, rules)) continue;
        if (isSource) tree.files.push(path);
        else visit(path, rules);
      } catch (error) {
        tree.unreadable.push([folder + entry.name, messageOf(error)]);
      }
    }
  }

  visit('', []);
  return tree;
}

/** As in git, the nearest ignore file with a matching rule decides. */
function isIgnored(path: string, all: readonly Rules[]): boolean {
  for (const [folder, rules] of all) {
    const { ignored, unignored } = rules.test(path.slice(folder.length));
    if (ignored || unignored) return ignored;
  }
  return false;
}
