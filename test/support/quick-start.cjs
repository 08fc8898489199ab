// Preloaded on Node 20, which has no compile cache. The tests start about a thousand processes and threads, and this
// saves each of them over a quarter of its CPU time.
const { promises, readFileSync } = require('node:fs');
const { setImmediate: nextTurn } = require('node:timers/promises');
const { setFlagsFromString } = require('node:v8');
const { isMainThread } = require('node:worker_threads');

const { readFile } = promises;

// The loader reads a module in four calls to the thread pool. Waiting a turn keeps an import asynchronous.
promises.readFile = (path, options) =>
  path?.protocol === 'file:' && !options && /\.m?js$/.test(path.pathname)
    ? nextTurn().then(() => readFileSync(path))
    : readFile(path, options);

// Most of these processes end before optimized code would repay the work of making it.
if (isMainThread) setFlagsFromString('--no-opt');
