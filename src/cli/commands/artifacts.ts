import type { Command } from 'commander';
import { UsageError } from '../../core/base/errors.ts';
import { DataError } from '../../core/features/artifacts/errors.ts';
import type { Artifacts } from '../../data/artifacts.ts';
import type { Dataset } from '../../data/datasets/dataset.ts';
import type { ArtifactApi } from '../../remote/client/api/remote-artifacts.ts';
import type { Transport } from '../../remote/client/http/transport.ts';
import { printJson, table } from '../output/print.ts';
import { escaped, time } from '../output/text.ts';
import { collect, command, inSession, orList, type Session } from '../session/session.ts';

type Flags = { tag?: string; job?: string; out?: string; all?: boolean; olderThan?: string };

export function artifactsCommand(): Command {
  return command('artifacts', 'List, put, get or delete artifacts, or free unused bytes')
    .addCommand(
      command('list', 'List versions, newest first, with the jobs that made them')
        .argument('[name]')
        .option('--tag <tag>', 'with this tag')
        .option('--job <id>', 'made by this job')
        .action(inSession(list)),
    )
    .addCommand(
      command('put', 'Register a file')
        .argument('<name>')
        .argument('<file>')
        .argument('[version]')
        .option('--tag <tag>', 'may be repeated', collect)
        .action(inSession(put)),
    )
    .addCommand(
      command('get', 'Print a value as JSON, or write bytes or a dataset to a file')
        .argument('<name>')
        .argument('[version]', 'by default the latest')
        .option('--out <file>', "a dataset's format goes by its extension")
        .action(inSession(get)),
    )
    .addCommand(
      command('delete', 'Delete one version')
        .argument('<name>')
        .argument('[version]')
        .option('--all', 'every version')
        .action(inSession(remove)),
    )
    .addCommand(
      command('collect', 'Free the bytes that nothing refers to')
        .option('--older-than <duration>', 'by default a day')
        .action(inSession(free)),
    )
    .allowExcessArguments()
    .action(orList((session) => list(session, undefined, {})));
}

async function localArtifacts(session: Session, open = () => session.existingApp()): Promise<Artifacts> {
  if (await session.remote())
    throw new UsageError("A server does not lend out an artifact's bytes. Give its --store, and its setting blobs.");
  return (await import('../../data/artifacts.ts')).artifacts(await open());
}

async function artifactsOf(session: Session): Promise<Omit<ArtifactApi, 'preview'>> {
  const remote = await session.remote();
  if (!remote) return localArtifacts(session);
  const { transportOf } = await import('../../remote/client/http/transport.ts');
  const { remoteArtifacts } = await import('../../remote/client/api/remote-artifacts.ts');
  return remoteArtifacts(transportOf(remote) as Transport);
}

async function list(session: Session, name: string | undefined, { tag, job }: Flags): Promise<void> {
  const found = await (await artifactsOf(session)).list({ name, tag, job });
  const rows = found.map(({ name, version, kind, size, tags, createdAt, job }) => ({
    name,
    version,
    kind,
    bytes: size,
    tags: tags.join(', '),
    created: time(createdAt),
    'made by': job ? `${job.task} ${job.id}` : '',
  }));
  session.show(found, () => (rows.length > 0 ? table(rows) : 'There are no such artifacts.'));
}

async function put(
  session: Session,
  name: string,
  file: string,
  version: string | undefined,
  { tag }: Flags,
): Promise<void> {
  const { fileProtocol } = await import('../../data/datasets/protocols.ts');
  const { piecesOf } = await import('../../data/io/streams.ts');
  const artifacts = await localArtifacts(session, () => session.app());
  const pieces = piecesOf(await fileProtocol.open(file));
  const artifact = await artifacts.register(name, pieces, { version, tags: tag?.split('\n') });
  session.show(artifact, () => escaped(artifact.version));
}

async function get(session: Session, name: string, wanted: string | undefined, { out }: Flags): Promise<void> {
  const artifacts = await localArtifacts(session);
  const { kind = 'value', version = wanted } = (await artifacts.get(name, wanted)) ?? {};
  if (kind === 'value') {
    const value = await artifacts.load(name, version);
    if (out) throw new UsageError(`"${name}" is a value, which is printed as JSON. Leave out --out.`);
    return printJson(value);
  }
  if (!out) throw new UsageError(`"${name}" is a ${kind}. Say where to write it, with --out FILE.`);
  const { writeWhole } = await import('../../data/io/node-modules.ts');
  const { iterate } = await import('../../data/io/streams.ts');
  if (kind === 'dataset') await (await artifacts.load<Dataset>(name, version)).write(out);
  else await writeWhole(out, iterate(await artifacts.stream(name, version)));
  session.show({ name, version, file: out }, () => escaped(`Wrote version ${version} to ${out}`));
}

async function remove(
  session: Session,
  name: string,
  version: string | undefined,
  { all = false }: Flags,
): Promise<void> {
  if (all === (version !== undefined)) throw new UsageError('Give either a version or --all.');
  const deleted = await (await artifactsOf(session)).delete(name, version ?? { all: true });
  if (deleted === 0) {
    const message = `There is no ${version ? `version ${version} of` : 'artifact'} "${name}".`;
    throw new DataError('ARTIFACT_NOT_FOUND', message);
  }
  session.show({ deleted }, () => `Deleted ${deleted} ${deleted === 1 ? 'version' : 'versions'}.`);
}

async function free(session: Session, { olderThan }: Flags): Promise<void> {
  const chunks = await (await artifactsOf(session)).collect({ grace: olderThan });
  session.show({ chunks }, () => `Freed ${chunks} ${chunks === 1 ? 'chunk' : 'chunks'}.`);
}
