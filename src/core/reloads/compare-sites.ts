// Tells a module that was evaluated again from a program that made two calls.
import { nodeProcess } from '../node-builtin.ts';
import type { CallSite } from './call-site.ts';
import { type Frame, framesOf, isChunk, ownFramesOf } from './frames.ts';

/**
 * - `edited`: the same module, of which a file has changed between the calls.
 * - `repeated`: the same unchanged lines ran again, as after an edit of something that they import, or in a loop.
 * - `distinct`: two calls of one evaluation of a module, or of one function.
 * - `elsewhere`: two modules.
 * - `unknown`: two chunks, which may hold the same module.
 */
export type Comparison = 'edited' | 'repeated' | 'distinct' | 'elsewhere' | 'unknown';

const pathOf = (frames: readonly Frame[]): string => frames.map(({ file, position }) => `${file}:${position}`).join();

/** The outermost of the program's frames. The inner ones may be those of a wrapper that many modules share. */
export function callerOf(site: CallSite): Frame | undefined {
  return ownFramesOf(site).at(-1);
}

export function compareSites(one: CallSite, other: CallSite): Comparison {
  const [caller, otherCaller] = [callerOf(one), callerOf(other)];
  if (!caller || !otherCaller) return 'elsewhere';
  const inChunks = isChunk(caller) || isChunk(otherCaller);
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
  const isOneLoop = one.turn === other.turn && pathOf(framesOf(one)) === pathOf(framesOf(other));
  return pathOf(frames) === pathOf(otherFrames) && !isOneLoop ? 'repeated' : 'distinct';
}

/** There, lines that run again are far more likely to be a reload than a loop. */
export function isUnderDevServer(site: CallSite): boolean {
  const inVite = framesOf(site).some(({ functionName }) => functionName.endsWith('runInlinedModule'));
  return inVite || nodeProcess?.env?.NODE_ENV === 'development';
}
