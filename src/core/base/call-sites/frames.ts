// Reads the stack of a call site.

import { nodeBuiltin, nodeProcess } from '../node-builtin.ts';
import type { CallSite } from './call-site.ts';
import { modifiedAt } from './files.ts';

export interface Frame {
  /** As the JavaScript runtime gives it. */
  readonly url: string;
  /** Without a query, and the source file where a chunk has a map. */
  readonly file: string;
  /** Changes when the file does. */
  readonly version: string;
  /** `line:column` */
  readonly position: string;
  readonly functionName: string;
  /** The code is a module's own, and not in one of its functions. It is also true where that cannot be told. */
  readonly isTopLevel: boolean;
}

/** What is used of V8's CallSite. Bun has only some of it. */
interface V8Frame {
  getFileName(): string | null | undefined;
  getFunctionName(): string | null;
  getLineNumber(): number;
  getColumnNumber(): number;
  getScriptNameOrSourceURL?(): string | null | undefined;
  getScriptHash?(): string;
  getEnclosingLineNumber?(): number;
}

interface SourceMaps {
  findSourceMap?(file: string): { findEntry(line: number, column: number): { originalSource?: string } } | undefined;
}

interface FileUrls {
  fileURLToPath(url: string): string;
}

const CHUNK = /[\\/]([._]next|chunks)[\\/]/;
const PACKAGE = /[\\/]node_modules[\\/]/;
const LOADER = /^(node|ext|bun):|\[turbopack\]|%5Bturbopack%5D|webpack-runtime|[\\/]turbopack-[^\\/]*$/;
/** In development webpack evaluates each module under such a URL, from a function of the bundle. */
const EVALUATED = /^webpack(-internal)?:/;

/** Whether the frame is in a chunk of Next's. Next builds a module into several, and their names do not say which. */
export function isChunk({ file }: Frame, site: CallSite): boolean {
  return CHUNK.test(file) && framesOf(site).some(({ url }) => /[\\/][._]next[\\/]|turbopack|webpack-runtime/.test(url));
}

const parsed = new WeakMap<CallSite, Frame[]>();

/** Innermost first. Built-in functions have no frame. */
export function framesOf(site: CallSite): Frame[] {
  const { stack } = site;
  const frames =
    parsed.get(site) ?? (Array.isArray(stack) ? stack.flatMap(fromV8) : String(stack).split('\n').flatMap(fromText));
  parsed.set(site, frames);
  return frames;
}

/** The frames that are not Tidework's own. In a bundle, those cannot be told from the rest. */
export function programFramesOf(site: CallSite): Frame[] {
  const frames = framesOf(site);
  const home = /^(.*[\\/])core.base.call-sites.call-site\.[jt]s$/.exec(frames[0]?.file ?? '')?.[1];
  return frames.filter(({ file }) => !(home && file.startsWith(home)));
}

/** The program's own part of the stack: past the frames of libraries, and up to whatever loaded or called it. */
export function ownFramesOf(site: CallSite): Frame[] {
  const frames = programFramesOf(site);
  const start = frames.findIndex(({ file }) => !PACKAGE.test(file));
  const rest = start < 0 ? [] : frames.slice(start);
  const isEvaluated = EVALUATED.test(rest[0]?.file ?? '');
  const end = rest.findIndex(
    ({ file, functionName }) =>
      PACKAGE.test(file) ||
      LOADER.test(file) ||
      functionName === '__webpack_require__' ||
      (isEvaluated && !EVALUATED.test(file)),
  );
  return end < 0 ? rest : rest.slice(0, end);
}

function fromV8(frame: V8Frame): Frame[] {
  const url = frame.getScriptNameOrSourceURL?.() ?? frame.getFileName();
  if (!url || url === 'native') return [];
  const [line, column] = [frame.getLineNumber(), frame.getColumnNumber()];
  return [
    {
      url,
      file: fileOf(sourceOf(url, line, column) ?? url),
      version: frame.getScriptHash?.() || versionUnderBun(url) || timestampOf(url),
      position: `${line}:${column}`,
      functionName: frame.getFunctionName() ?? '',
      // A chunk wraps each module in a function.
      isTopLevel: CHUNK.test(url) || (frame.getEnclosingLineNumber?.() ?? 1) === 1,
    },
  ];
}

/** Firefox and Safari write `name@url:line:column`. */
function fromText(text: string): Frame[] {
  const [, functionName = '', url, position = ''] = /^(.*?)@(.+):(\d+:\d+)$/.exec(text) ?? [];
  return url ? [{ url, file: fileOf(url), version: timestampOf(url), position, functionName, isTopLevel: true }] : [];
}

/** `next dev` has source maps for its chunks. In production no file is edited, so two chunks are two copies. */
function sourceOf(url: string, line: number, column: number): string | undefined {
  if (!CHUNK.test(url) || nodeProcess?.env?.NODE_ENV === 'production') return undefined;
  return nodeBuiltin<SourceMaps>('module')
    ?.findSourceMap?.(url)
    ?.findEntry(line - 1, column - 1).originalSource;
}

/** webpack adds the layer to a module's name, as in `/(rsc)/./lib/tasks.ts`, and a hash to an updated bundle's. */
function fileOf(url: string): string {
  const path = url.startsWith('file:') && nodeBuiltin<FileUrls>('url')?.fileURLToPath(url);
  return path || url.replace(/\?.*|\([\w-]+\)\/(?=\.)|\.\w+\.hot-update/g, '');
}

/** Vite puts the time of the last edit in a module's URL. */
function timestampOf(url: string): string {
  return /[?&]t=(\d+)/.exec(url)?.[1] ?? '';
}

/** Bun gives no hash. The file is looked at when the site is first read, which a worker does as it starts. */
function versionUnderBun(url: string): string {
  return nodeProcess?.execArgv?.includes('--hot') ? String(modifiedAt(fileOf(url))) : '';
}
