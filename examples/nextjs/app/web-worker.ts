import { serveTasks } from 'tidework/worker';
import * as tasks from './browser-tasks';

serveTasks(tasks);
