import { serveTasks } from 'tidework/worker';
import { addNote, makeThumbnail } from './tasks.ts';

serveTasks([addNote, makeThumbnail]);
