'use client';

import { useJobs, useTask } from 'tidework/react';
import { countWords } from './browser-tasks';

export function WordCounter() {
  const { start } = useTask(countWords);
  const { jobs, loading } = useJobs({ task: 'countWords', limit: 10 });
  return (
    <>
      <input
        type="file"
        aria-label="Text files"
        multiple
        disabled={loading}
        onChange={({ target }) => Array.from(target.files ?? [], (file) => start(file))}
      />
      <ul>
        {jobs.map(({ id, state, result }) => (
          <li key={id}>{String(result ?? state)}</li>
        ))}
      </ul>
    </>
  );
}
