// Tells a module that was evaluated again from a program that made two calls.
import { nodeProcess } from '../node-builtin.ts';
import type { CallSite } from './call-site.ts';
import { type Frame, framesOf, isChunk, ownFramesOf } from './frames.ts';

/**
 * - `edited`: the same module, of which a file has changed between the calls.
 * - `repeated`: the same unchanged module was evaluated again, as after an edit of something that it imports.
 * - `distinct`: two calls of one evaluation of a module, or of one function.
 * - `elsewhere`: two modules.
 * - `unknown`: two chunks, which may hold the same module.
 */
export type SiteComparison = 'edited' | 'repeated' | 'distinct' | 'elsewhere' | 'unknown';

const DEV_SERVER = /node_modules[\\/](vite|@sveltejs[\\/]kit)[\\/]|^(turbopack|webpack|webpack-internal):/;
/** The file or function from which Node, Jest and bundles run a CommonJS module, which cannot `await` at its top level. */
const COMMONJS_LOADER = /^node:internal\/modules\/cjs\/loader |(_compile|_execModule|__webpack_require__)$/;

const pathOf = (frames: readonly Frame[]): string => frames.map(({ file, position }) => `${file}:${position}`).join();

/** The outermost of the program's frames. The inner ones may be those of a wrapper that many modules share. */
export function callerOf(site: CallSite): Frame | undefined {
  return ownFramesOf(site).at(-1);
}

/** Whether the call was made while a CommonJS module was being evaluated. */
export function isInCommonJs(site: CallSite): boolean {
  const frames = framesOf(site);
  const loader = frames[frames.indexOf(callerOf(site) as Frame) + 1];
  return loader !== undefined && COMMONJS_LOADER.test(`${loader.file} ${loader.functionName}`);
}

/** Under a dev server, lines that run again are far more likely to be a reload than a loop. */
export function isUnderDevServer(site: CallSite): boolean {
  return nodeProcess?.execArgv?.includes('--hot') || framesOf(site).some(({ file }) => DEV_SERVER.test(file));
}

export function compareSites(one: CallSite, other: CallSite): SiteComparison {
  const [caller, otherCaller] = [callerOf(one), callerOf(other)];
  if (!caller || !otherCaller) return 'elsewhere';
  const inChunks = isChunk(caller, one) || isChunk(otherCaller, other);
  const [frames, otherFrames] = [ownFramesOf(one), ownFramesOf(other)];
  if (caller.file !== otherCaller.file) {
    if (inChunks) return 'unknown';
    return pathOf(frames.slice(0, 1)) === pathOf(otherFrames.slice(0, 1)) ? 'distinct' : 'elsewhere';
  }

  const hasChanged = ({ file, version }: Frame): boolean =>
    otherFrames.some((frame) => frame.file === file && frame.version !== version);
  if (frames.some(hasChanged)) return 'edited';
  if (one.copy !== other.copy) {
    if (caller.position === otherCaller.position) return 'repeated';
    return inChunks ? 'unknown' : 'elsewhere';
  }
  // A loop runs the same lines again too, so a new evaluation must show in some other way.
  const isOneLoop = one.turn === other.turn && pathOf(framesOf(one)) === pathOf(framesOf(other));
  const isNew = caller.url !== otherCaller.url || (!isOneLoop && (isInCommonJs(one) || isUnderDevServer(one)));
  return isNew && pathOf(frames) === pathOf(otherFrames) ? 'repeated' : 'distinct';
}
