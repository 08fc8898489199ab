// A job's data. It only ever becomes text nodes, and images of kinds that can hold no markup.

import type { JSX } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { toJson } from '../../../core/base/codec/to-json.ts';
import { messageOf } from '../../../core/base/errors.ts';
import { isA, isBlob } from '../../../core/base/kinds.ts';
import { Dataset, type Stored, storedFormOf } from '../../../data/datasets/dataset.ts';
import { Scroll } from './basics.tsx';
import { bytes, count } from './format.ts';
import { Preview } from './preview.tsx';

const SHOWN_AT_FIRST = 5000;
const MOST_OBJECTS = 50_000;
const MOST_PICTURES = 12;
const MOST_PREVIEWS = 3;
const PICTURE = /^image\/(png|jpeg|gif|webp|avif)$/;

function describe(value: unknown, indent: number): [text: string, pictures: Blob[], datasets: Stored[]] {
  const pictures: Blob[] = [];
  const datasets: Stored[] = [];
  let objects = 0;
  const json = toJson(value, (object) => {
    // Shared references can unfold to far more than was stored.
    if (++objects > MOST_OBJECTS) return '…';
    if (object instanceof Dataset) return `[dataset ${datasets.push(storedFormOf(object))}]`;
    if (isBlob(object) && PICTURE.test(object.type)) pictures.push(object);
    const isBytes = ArrayBuffer.isView(object) || isA(object, 'ArrayBuffer');
    return isBytes && object.byteLength > 256 ? `[${object.constructor.name}, ${bytes(object.byteLength)}]` : undefined;
  });
  const text = JSON.stringify(json, null, indent) ?? 'undefined';
  return [text, pictures.slice(0, MOST_PICTURES), datasets.slice(0, MOST_PREVIEWS)];
}

export function oneLine(value: unknown): string {
  return describe(value, 0)[0].slice(0, 1000);
}

function Picture({ blob }: { blob: Blob }): JSX.Element | null {
  const [url, setUrl] = useState<string>();
  useEffect(() => {
    const made = URL.createObjectURL(blob);
    setUrl(made);
    return () => URL.revokeObjectURL(made);
  }, [blob]);
  return url ? <img src={url} alt={(blob as File).name ?? blob.type} /> : null;
}

function safely(read: () => unknown): unknown {
  try {
    return read();
  } catch (error) {
    return messageOf(error);
  }
}

export function Value({ label, read }: { label: string; read(): unknown }): JSX.Element {
  const value = safely(read);
  const [text, pictures, datasets] = useMemo(() => describe(value, 2), [value]);
  const [limit, setLimit] = useState(SHOWN_AT_FIRST);
  return (
    <>
      {pictures.length > 0 && (
        <div class="pictures">
          {pictures.map((blob, at) => (
            <Picture key={at} blob={blob} />
          ))}
        </div>
      )}
      <Scroll label={`${label}, as JSON`} class="code">
        <pre>{text.slice(0, limit)}</pre>
      </Scroll>
      {datasets.map((dataset, at) => (
        <Preview key={at} dataset={dataset} />
      ))}
      {text.length > limit && (
        <button type="button" class="more" onClick={() => setLimit(10 * limit)}>
          Show more of {count(text.length)} characters
        </button>
      )}
    </>
  );
}
