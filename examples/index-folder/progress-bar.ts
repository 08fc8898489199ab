const WIDTH = 30;

/** Redraws one line on a terminal. Elsewhere it prints a line per tenth. */
export function progressBar(total: number): () => void {
  const { isTTY } = process.stderr;
  const steps = isTTY ? 200 : 10;
  const step = (count: number): number => Math.floor((count / total) * steps);
  let done = 0;
  return () => {
    if (step(done) === step(++done)) return;
    const line = `[${'#'.repeat(Math.floor((done / total) * WIDTH)).padEnd(WIDTH, '.')}] ${done}/${total}`;
    process.stderr.write(isTTY ? `\r${line}${done === total ? '\n' : ''}` : `${line}\n`);
  };
}
