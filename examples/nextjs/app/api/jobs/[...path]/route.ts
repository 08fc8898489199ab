import { createHandler } from 'tidework/server';
import { app } from '@/lib/jobs';
import * as tasks from '@/lib/tasks';

// Here every visitor is one subject. Give the id of the user who is signed in, or null.
const handler = createHandler(app, {
  tasks,
  authorize: () => ({ subject: 'visitor' }),
  signals: [],
  children: 'hidden',
});

export { handler as DELETE, handler as GET, handler as POST };
