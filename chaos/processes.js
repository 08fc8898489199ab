import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createApp } from 'tidework/node';
import { storm } from './storm.js';
import { observe, setSchedule } from './workload.js';

const LEASE = 1500;

/** A process that is started again whenever it is killed. */
class Member {
  #args;
  #onProblem;
  #child;
  #ended;
  #ready;

  constructor(args, onProblem) {
    this.#args = args;
    this.#onProblem = onProblem;
    this.#start();
  }

  async offer(numbers) {
    await this.#ready;
    const [child, acknowledged] = [this.#child, []];
    const done = new Promise((resolve) => {
      child.removeAllListeners('message').on('message', (message) => {
        if (message === 'done') resolve();
        else if (Array.isArray(message)) acknowledged.push(...message);
      });
    });
    child.send(numbers, () => {});
    await Promise.race([done, this.#ended]);
    return acknowledged;
  }

  async kill({ restart }) {
    await this.#ready;
    this.#child.kill('SIGKILL');
    if (restart) this.#start();
    else await this.#ended;
  }

  async pause(ms) {
    await this.#ready;
    const child = this.#child;
    child.kill('SIGSTOP');
    await sleep(ms);
    child.kill('SIGCONT');
  }

  #start() {
    this.#child = fork(new URL('child.js', import.meta.url), this.#args, { execArgv: ['--no-warnings'] });
    this.#ended = once(this.#child, 'close').then(([code, signal]) => {
      if (signal !== 'SIGKILL') this.#onProblem(`a ${this.#args[0]} ended by itself, with ${code ?? signal}`);
    });
    this.#ready = Promise.race([once(this.#child, 'message'), this.#ended]);
  }
}

export async function inProcesses(store, run) {
  const { audit, random } = run;
  const app = await createApp({ store });
  const members = ['producer', 'producer', 'worker', 'worker', 'threads'].map(
    (role) => new Member([role, store, LEASE], (problem) => audit.problems.push(problem)),
  );
  const anyone = () => members[Math.floor(random() * members.length)];
  const pauses = [];
  try {
    await storm(run, {
      async offer(numbers) {
        const halves = [0, 1].map((half) => members[half].offer(numbers.filter((n) => n % 2 === half)));
        return (await Promise.all(halves)).flat();
      },
      async strike() {
        // Some pauses outlast the lease, so the worker wakes up holding jobs that are no longer its own.
        if (random() < 0.25) pauses.push(anyone().pause(random() * 3 * LEASE));
        await anyone().kill({ restart: true });
      },
      schedule: (on) => setSchedule(app, on),
      observe: async () => (await observe(app, { limit: 2000 })).jobs,
    });
    await Promise.all(pauses);
    await audit.conclude({ counts: () => app.jobs.counts(), observe: (filter) => observe(app, filter) });
  } finally {
    await Promise.all([...members.map((member) => member.kill({ restart: false })), app.close()]);
  }
  return `${run.kills} kills, ${pauses.length} pauses`;
}
