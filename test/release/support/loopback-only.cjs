// Next asks other hosts for its newer versions, even with its telemetry off.
const { fetch } = globalThis;

globalThis.fetch = async (resource, options) => {
  const { hostname } = new URL(resource.url ?? resource);
  if (!['', '127.0.0.1', 'localhost', '[::1]'].includes(hostname))
    throw new Error(`The tests do not call ${hostname}.`);
  return fetch(resource, options);
};
