import type { JSX } from 'preact';
import type { ValidationError } from '../../../../core/base/errors.ts';
import type { TaskRef } from '../../../../core/contracts/task.ts';
import { Shape } from '../../../../core/model/tasks/shape.ts';
import { Empty, ErrorMessage } from '../../parts/basics.tsx';
import { type OfferedTask, useDashboard } from '../../state/context.ts';
import { useAction, usePoll } from '../../state/hooks.ts';
import { pathTo, pathToJob } from '../../state/router.ts';
import { Control } from './control.tsx';
import { fieldOf, inputOf } from './fields.ts';

function TaskForm({ task: { target, description, input } }: { task: OfferedTask }): JSX.Element {
  const { source, router } = useDashboard();
  const { run, error } = useAction();
  const field = fieldOf(new Shape(input));
  function submit(event: SubmitEvent): void {
    event.preventDefault();
    const form = new FormData(event.currentTarget as HTMLFormElement);
    void run(async () => {
      const options = { in: String(form.get('in')).trim() || undefined };
      router.go(pathToJob((await source.delay(target as TaskRef, inputOf(field, form), options)).id));
    });
  }
  return (
    <form class="form" onSubmit={submit}>
      {description && <p>{description}</p>}
      <Control field={field} issues={(error as ValidationError | undefined)?.issues ?? []} />
      <div class="field">
        <label for="in">
          Start in <small>optional</small>
        </label>
        <input type="text" id="in" name="in" placeholder="such as 30s or 2h" />
      </div>
      <ErrorMessage error={error} />
      <button type="submit" class="primary">
        Start
      </button>
    </form>
  );
}

export function Start({ name }: { name: string | undefined }): JSX.Element {
  const dashboard = useDashboard();
  const { value: tasks, error } = usePoll(dashboard.tasks, '', 5000);
  if (!tasks) return error ? <ErrorMessage error={error} /> : <Empty>Loading…</Empty>;
  if (tasks.length === 0)
    return (
      <div class="card">
        <Empty>No tasks are known here yet.</Empty>
      </div>
    );
  const task = name === undefined ? tasks[0] : tasks.find((one) => one.name === name);
  return (
    <div class="card form padded">
      <h2 class="unseen">Start a job</h2>
      <div class="field">
        <label for="task">Task</label>
        <select
          id="task"
          value={task?.name ?? ''}
          onChange={({ currentTarget }) => dashboard.router.go(pathTo('start', {}, currentTarget.value))}
        >
          {tasks.map((one) => (
            <option key={one.name} value={one.name}>
              {one.name}
              {one.kind === 'task' ? '' : ` (${one.kind})`}
            </option>
          ))}
        </select>
      </div>
      {task ? (
        <TaskForm key={JSON.stringify([task.name, task.input])} task={task} />
      ) : (
        <ErrorMessage error={`There is no task “${name}”.`} />
      )}
    </div>
  );
}
