// A workflow can wait for days, and holds no worker meanwhile.
// Reload if you like, and then answer in the dashboard.
import { type Ref, task, workflow } from 'tidework';

const draft = task(
  { name: 'draft' },
  (topic: string) => `All about ${topic}`,
);
const publish = task(
  { name: 'publish' },
  (title: string) => `Published: ${title}`,
);

export const post = workflow(
  { name: 'post' },
  (topic: Ref<string>, flow) => {
    const title = flow.call(draft, topic);
    const approved = flow.approve('editor', {
      value: title,
      timeout: '7d',
    });
    return flow.call(publish, approved);
  },
);

export async function main() {
  const job = await post.delay('spring tides');
  console.log('It waits for you to press Approve.');
  console.log(await job.result());
}
