import { chmod, mkdir, mkdtemp, readFile, realpath, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join, resolve, sep } from 'node:path';
import { toJson } from '../../../core/base/codec/to-json.ts';
import { LimitError } from '../../../core/base/errors.ts';
import { isA, isBlob } from '../../../core/base/kinds.ts';
import { NonRetryableError } from '../../../core/model/tasks/non-retryable-error.ts';
import { ProcessError } from './errors.ts';

/** In the JSON on both sides, `{ "$file": NAME }` stands for a file in that side's folder. */
const FILE = '$file';

type Reference = { [FILE]: unknown; type?: unknown };

async function makeFolder(path: string, mode: number): Promise<void> {
  await mkdir(path);
  await chmod(path, mode);
}

/** The folders of one attempt. */
export class Workspace {
  readonly folder: string;
  readonly inputs: string;
  readonly outputs: string;
  readonly #task: string;

  private constructor(task: string, folder: string) {
    this.#task = task;
    this.folder = folder;
    this.inputs = join(folder, 'in');
    this.outputs = join(folder, 'out');
  }

  static async open(task: string): Promise<Workspace> {
    const workspace = new Workspace(task, await realpath(await mkdtemp(join(tmpdir(), 'tidework-job-'))));
    // A container may run as any user. The folder above them keeps this machine's other users out.
    await makeFolder(workspace.inputs, 0o755);
    await makeFolder(workspace.outputs, 0o777);
    return workspace;
  }

  /** Gives the input as JSON, having written each Blob and File in it to the folder. */
  async writeInput(input: unknown): Promise<string> {
    const files = new Map<string, Blob>();
    const json = toJson(input, (value) => {
      if (isA(value, 'Map') ? value.has(FILE) : Object.hasOwn(value, FILE)) {
        const message = `The input of "${this.#task}" has a key "${FILE}", which only a Blob may stand for.`;
        throw new NonRetryableError(message);
      }
      if (!isBlob(value)) return undefined;
      const { name, type, size } = value as File;
      const safe = `${files.size}-${(name ?? 'blob').replace(/[^\w.-]/g, '_').slice(-100)}`;
      files.set(safe, value);
      return { [FILE]: safe, name, type, size };
    });
    for (const [name, blob] of files) {
      await writeFile(join(this.inputs, name), new Uint8Array(await blob.arrayBuffer()));
      await chmod(join(this.inputs, name), 0o644);
    }
    return `${JSON.stringify(json ?? null)}\n`;
  }

  /** Gives the result with a File in place of each reference. `budget` is the most bytes of all of them. */
  async readResult(result: unknown, budget: number): Promise<unknown> {
    const top = { result };
    const holders: Record<string, unknown>[] = [top];
    let left = budget;
    for (const holder of holders) {
      for (const [key, value] of Object.entries(holder)) {
        if (typeof value !== 'object' || !value) continue;
        if (Object.hasOwn(value, FILE)) {
          const file = await this.#read(value as Reference, left);
          left -= file.size;
          holder[key] = file;
        } else holders.push(value as Record<string, unknown>);
      }
    }
    return top.result;
  }

  remove(): Promise<void> {
    return rm(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }

  async #read({ [FILE]: name, type }: Reference, budget: number): Promise<File> {
    // Links are followed first, or a container could name any file of the host's.
    const path = await realpath(resolve(this.outputs, String(name))).catch(() => '');
    const found = path.startsWith(this.outputs + sep) ? await stat(path) : undefined;
    if (!found?.isFile())
      throw new ProcessError(this.#task, `named ${JSON.stringify(name)}, which is no file in TIDEWORK_OUTPUT_DIR.`);
    if (found.size > budget)
      throw new LimitError(`The files that "${this.#task}" wrote are too large for a result`, 'valueBytes');
    return new File([(await readFile(path)) as BlobPart], basename(path), {
      type: typeof type === 'string' ? type : '',
    });
  }
}
