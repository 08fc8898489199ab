import { Greeter } from './greeter';
import { BrowserJobs, ServerJobs } from './providers';
import { WordCounter } from './word-counter';

export default function Page() {
  return (
    <main>
      <h1>Tidework in Next.js</h1>
      <h2>On the server</h2>
      <p>The job is kept in SQLite, and runs on a worker thread.</p>
      <ServerJobs>
        <Greeter />
      </ServerJobs>
      <h2>In this browser</h2>
      <p>Each file is kept in IndexedDB, and counted in a Web Worker. Reload, and the list is still there.</p>
      <BrowserJobs>
        <WordCounter />
      </BrowserJobs>
    </main>
  );
}
