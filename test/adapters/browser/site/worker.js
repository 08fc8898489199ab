import { serveTasks } from 'tidework/worker';
import * as tasks from './tasks.js';

serveTasks(tasks);
