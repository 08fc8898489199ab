'use client';

import { taskRef } from 'tidework';
import { useJobCounts, useTask } from 'tidework/react';
import type * as server from '@/lib/tasks';

// A reference has the task's types, and keeps its handler out of the page.
const greet = taskRef<typeof server.greet>('greet');

export function Greeter() {
  const { start, job, result, error } = useTask(greet);
  const { counts, loading } = useJobCounts({ task: 'greet' });
  return (
    <form action={(form) => void start({ name: String(form.get('name')) })}>
      <input name="name" aria-label="Name" defaultValue="tide" required />
      <button type="submit" disabled={loading}>
        Greet
      </button>
      <output>{error?.message ?? result ?? job?.state}</output>
      <p>{counts?.succeeded ?? 0} greeted so far</p>
    </form>
  );
}
