import { serveTasks } from 'tidework/worker';
import * as tasks from './tasks.js';

const middleware = async ({ task }, next) => [task, await next()];

serveTasks(tasks, { plugins: [{ name: 'label', version: '1', provides: { middleware } }] });
