import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { UsageError } from '../../core/base/errors.ts';
import { checkThat } from '../../core/base/options/check-options.ts';
import { escaped } from '../output/text.ts';
import type { Session } from '../session/session.ts';

const aPluginName = checkThat<string>('letters, digits, "-" and "_", from a letter on', (name) =>
  /^[a-z][\w-]*$/i.test(`${name}`),
);

const template = (name: string): string => `import type { Plugin } from 'tidework';

let failures = 0;

export default {
  name: '${name}',
  version: '0.1.0',
  provides: {
    // Around each handler, in the thread that runs it.
    async middleware({ task, ctx }, next) {
      const startedAt = performance.now();
      const result = await next();
      ctx.log.debug(\`\${task} took \${Math.round(performance.now() - startedAt)} ms\`);
      return result;
    },
    // These run in the app's own thread.
    hooks: {
      onAttempt({ outcome }) {
        if (outcome === 'failed') failures++;
      },
    },
    metrics: () => [
      { name: '${name.replaceAll('-', '_')}_failures_total', help: 'Jobs that failed.', type: 'counter', samples: [{ value: failures }] },
    ],
  },
  start() {
    failures = 0;
  },
} satisfies Plugin;
`;

export function writePlugin(session: Session, given: string): void {
  const name = aPluginName(given, 'The name of a plugin');
  const path = resolve(session.config.root, session.config.pluginsFolder, `${name}.ts`);
  const file = relative('.', path);
  if (existsSync(path)) throw new UsageError(`${file} exists, and was left as it is. Choose another name.`);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, template(name));
  session.show({ name, file }, () => `Wrote ${escaped(file)}. Check it with: tidework plugin test ${name}`);
}
