// With `declaration`, as NestJS sets it, each of these types must have a name that the package exports.
import { agent, dynamic, eager, launchPlan, type Ref, sensor, task, taskRef, workflow } from 'tidework';
import { connect } from 'tidework/client';
import { createApp, processTask } from 'tidework/node';
import { createHandler } from 'tidework/server';
import { createTestApp } from 'tidework/testing';

export const add = task({ name: 'add' }, (input: { a: number; b: number }) => input.a + input.b);
export const addOne = add.partial({ a: 1 });
export const reference = taskRef<typeof add>('add');
export const plan = launchPlan(add, { name: 'plan', fixed: { a: 1 }, defaults: { b: 2 } });
export const twice = eager({ name: 'twice' }, (a: number, ctx) => ctx.call(add, { a, b: a }));
export const graph = workflow({ name: 'graph' }, (a: Ref<number>, flow) => ({ sum: flow.call(add, { a, b: 1 }) }));
export const built = dynamic({ name: 'built' }, (a: number, flow) => [flow.call(add, { a, b: 1 })]);
export const isUp = sensor({ name: 'isUp' }, () => true);
export const echo = agent({ name: 'echo' }, { do: (text: string) => text });
export const program = processTask({ name: 'program', command: ['true'] });
export const start = () => add.delay({ a: 1, b: 2 });
export const open = () => createApp();
export const work = async () => (await open()).work({ tasks: [add] });
export const serve = async () => createHandler(await createTestApp(), { tasks: [add], authorize: () => null });
export const client = () => connect({ url: 'http://127.0.0.1' });
export const startThere = () => client().delay(add, { a: 1, b: 2 });
