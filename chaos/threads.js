export { tasks as default } from './workload.js';
