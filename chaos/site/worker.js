import { serveTasks } from 'tidework/worker';
import { tasks } from '../workload.js';

serveTasks(tasks);
