import { serveTasks } from 'tidework/worker';
import * as tasks from '../index-folder/tasks.ts';

serveTasks(tasks);
