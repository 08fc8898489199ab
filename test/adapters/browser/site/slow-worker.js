import { serveTasks } from 'tidework/worker';
import * as tasks from './tasks.js';

await new Promise((resolve) => setTimeout(resolve, 2000));
serveTasks(tasks);
