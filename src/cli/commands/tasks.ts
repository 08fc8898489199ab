import type { Command } from 'commander';
import { UsageError } from '../../core/base/errors.ts';
import { toMermaid } from '../../core/features/workflows/graphs/mermaid.ts';
import type { Workflow } from '../../core/features/workflows/graphs/types.ts';
import { Shape } from '../../core/model/tasks/shape.ts';
import { describeTask } from '../../core/tasks/describe-task.ts';
import { projectTaskFiles } from '../discovery/project-tasks.ts';
import { log } from '../output/log.ts';
import { table } from '../output/print.ts';
import { command, inSession, type Session } from '../session/session.ts';
import { type LoadedTasks, loadTaskFile, taskNamed } from '../task-files/load.ts';

export function tasksCommand(): Command {
  return command('tasks', 'List tasks and workflows, with their schemas')
    .argument('[files...]', "task files; by default the project's are discovered")
    .action(inSession(listTasks));
}

export function graphCommand(): Command {
  return command('graph', "Print a workflow's graph, as Mermaid")
    .usage('[options] [file] <name>')
    .argument('<file>', "the task file; by default the project's are discovered")
    .argument('[name]', 'the workflow')
    .action(inSession(printGraph));
}

/** The tasks that a worker would run, from the files that are named or else from the project's. */
export async function exportedTasks({ config }: Session, named: readonly string[]): Promise<LoadedTasks> {
  const exported: LoadedTasks['exported'] = new Map();
  const all = new Map<string, LoadedTasks['all'][number]>();
  for (const file of named.length > 0 ? named : projectTaskFiles(config, log)) {
    for (const [name, task] of (await loadTaskFile(file)).exported) {
      exported.set(name, task);
      if (!all.has(task.name)) all.set(task.name, task);
    }
  }
  return { exported, all: [...all.values()] };
}

async function listTasks(session: Session, files: string[]): Promise<void> {
  const remote = files.length > 0 ? undefined : await session.remote();
  const tasks = remote ? await remote.tasks() : (await exportedTasks(session, files)).all.map(describeTask);
  const rows = tasks.map(({ name, kind, input, description }) => {
    const fields = new Shape(input).fields.map(([field]) => field);
    return { name, kind, fields: fields.join(', '), description };
  });
  session.show(tasks, () => (rows.length > 0 ? table(rows) : 'There are no tasks.'));
}

async function printGraph(session: Session, first: string, second: string | undefined): Promise<void> {
  const [files, name] = second === undefined ? [[], first] : [[first], second];
  const loaded = await exportedTasks(session, files);
  const task: Partial<Workflow> = taskNamed(name, loaded, files[0] ?? 'The project') as Workflow;
  if (!task.graph)
    throw new UsageError(`"${name}" has no graph before it runs. Only workflow() and workflowBuilder() make one.`);
  const graph = await task.graph();
  session.show(graph, () => toMermaid(graph));
}
