/** The `plugins` export of a task module. */
export function pluginsBeside(tasks: unknown): unknown[] {
  const { plugins = Object(Object(tasks).default).plugins } = Object(tasks);
  return Array.isArray(plugins) ? plugins : [];
}
