// In Node, the index of rxjs loads every operator, which would double the time that a process or a thread takes to start.
export { Observable } from 'rxjs/internal/Observable';
