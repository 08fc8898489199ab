// A relay on loopback in front of PostgreSQL or a site, which fails as networks do. Tests, chaos and the benchmark use it.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** One client's connection. Once silent, it drops every byte and tells neither side, even of a close. */
class Circuit {
  isSilent;
  /** Set once the client has sent a COMMIT whose reply is to be lost. */
  onReply;

  constructor(client, server, isSilent) {
    Object.assign(this, { client, server, isSilent });
  }

  cut() {
    this.client.destroy();
    this.server.destroy();
  }
}

export class Relay {
  /** The server's URL, with the relay's port. */
  url;
  /** Milliseconds for which each chunk is held. */
  latency = 0;
  /** How often a client has asked something and been answered, and the bytes of the answers. */
  trips = 0;
  bytes = 0;
  #port;
  #state = 'open';
  #trap;
  #circuits = new Set();
  #listener = createServer({ noDelay: true, allowHalfOpen: true }, (client) => this.#accept(client));

  static async to(url) {
    const relay = new Relay();
    relay.pointAt(url);
    await once(relay.#listener.listen(0, '127.0.0.1'), 'listening');
    relay.url = Object.assign(new URL(url), { port: relay.#listener.address().port }).href;
    return relay;
  }

  /** For new connections, as when a name moves to another server. */
  pointAt(url) {
    this.#port = new URL(url).port;
  }

  cut() {
    for (const circuit of this.#circuits) circuit.cut();
    this.#circuits.clear();
  }

  /** Cuts every connection, and resets new ones until `mend`. */
  refuse() {
    this.#state = 'refusing';
    this.cut();
  }

  /** Silences the open connections for good. New ones work. */
  halfOpen() {
    for (const circuit of this.#circuits) circuit.isSilent = true;
  }

  /** Silences the open connections, and new ones until `mend`. */
  silence() {
    this.#state = 'silent';
    this.halfOpen();
  }

  mend() {
    this.latency = 0;
    this.#state = 'open';
    this.#trap = undefined;
  }

  /** Gives the next request that holds `text` to `spring`, and passes it on unless that gives false. */
  onNext(text, spring) {
    return new Promise((resolve) => {
      this.#trap = { text, spring, resolve };
    });
  }

  /** The next commit, or the next that holds `text`, takes effect. `then` is called in place of passing on its reply. */
  loseCommitReply(then = (circuit) => circuit.cut(), text = 'COMMIT\0') {
    return new Promise((resolve) => {
      this.onNext(text, (circuit) => {
        circuit.onReply = () => {
          circuit.isSilent = true;
          resolve(then(circuit));
        };
      });
    });
  }

  close() {
    this.refuse();
    this.#listener.close();
  }

  #accept(client) {
    client.on('error', () => {});
    if (this.#state === 'refusing') return client.resetAndDestroy();
    const server = connect({ host: '127.0.0.1', port: this.#port, noDelay: true, allowHalfOpen: true });
    const circuit = new Circuit(
      client,
      server.on('error', () => {}),
      this.#state === 'silent',
    );
    this.#circuits.add(circuit);
    this.#meter(client, server);
    this.#forward(circuit, client, server, (bytes) => this.#letsThrough(circuit, bytes));
    this.#forward(circuit, server, client, (bytes) => circuit.isSilent || circuit.onReply?.(bytes) !== false);
  }

  #meter(client, server) {
    let hasAsked = false;
    client.on('data', () => {
      hasAsked = true;
    });
    server.on('data', ({ length }) => {
      this.trips += Number(hasAsked);
      this.bytes += length;
      hasAsked = false;
    });
  }

  #letsThrough(circuit, bytes) {
    const trap = this.#trap;
    if (!trap || circuit.isSilent || !bytes.includes(trap.text)) return true;
    this.#trap = undefined;
    trap.resolve(circuit);
    return trap.spring(circuit, bytes) !== false;
  }

  #forward(circuit, from, to, letsThrough) {
    let held = Promise.resolve();
    const inOrder = (step) => {
      const due = this.latency && new Promise((resolve) => setTimeout(resolve, this.latency));
      held = held.then(() => due).then(step);
    };
    from.on('data', (bytes) => letsThrough(bytes) && !circuit.isSilent && inOrder(() => to.write(bytes)));
    const onEnd = () => {
      from.destroy();
      if (!circuit.isSilent) inOrder(() => to.end(() => to.destroy()));
      if (to.destroyed) this.#circuits.delete(circuit);
    };
    from.on('end', onEnd).on('close', onEnd);
  }
}
