import type { JSX } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';

export function Picture({ blob }: { blob: Blob }): JSX.Element {
  const url = useMemo(() => URL.createObjectURL(blob), [blob]);
  useEffect(() => () => URL.revokeObjectURL(url), [url]);
  return <img src={url} alt={blob instanceof File ? blob.name : 'Made by a job'} />;
}
