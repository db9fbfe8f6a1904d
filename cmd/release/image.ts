import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Pushed, Release } from './release.js';
import { attempt, capture, show } from './run.js';

const ARCHITECTURES = ['amd64', 'arm64'];

/** Builds the image for each architecture, and pushes them under one tag. `base` replaces the Dockerfile's base image. */
export function pushImage(release: Release, scratch: string, base?: string): Pushed {
  const { version, revision, source, repository, plainHttp } = release;
  const tls = `--tls-verify=${!plainHttp}`;
  const labels = Object.entries({ version, revision, source }).flatMap(([name, value]) =>
    value === undefined ? [] : [`--label=org.opencontainers.image.${name}=${value}`],
  );
  const flags = [...(base === undefined ? [] : [`--build-arg=BASE=${base}`]), ...(plainHttp ? [tls] : [])];

  const files = join(scratch, 'files');
  // Unless it is given a platform, Podman takes whichever architecture of the base it pulled last.
  const native = `--platform=linux/${capture('podman', 'info', '--format={{.Host.Arch}}').stdout.trim()}`;
  show('podman', 'build', native, '--target=files', `--output=type=local,dest=${files}`, ...flags, '.');
  // The folder takes the place of the Dockerfile's stage of that name.
  flags.push(`--build-context=files=${files}`, ...labels);

  // The list has a name of its own, because Podman would add to one that an earlier run had left.
  const list = `localhost/tollgate-release:${process.pid}-${Date.now()}`;
  capture('podman', 'manifest', 'create', list);
  try {
    for (const architecture of ARCHITECTURES) {
      const idFile = join(scratch, `${architecture}.id`);
      show('podman', 'build', `--platform=linux/${architecture}`, `--iidfile=${idFile}`, ...flags, '.');
      const id = readFileSync(idFile, 'utf8').replace('sha256:', '').trim();
      capture('podman', 'manifest', 'add', list, `containers-storage:${id}`);
    }
    const digestFile = join(scratch, 'image.digest');
    const target = `docker://${repository}:${version}`;
    show('podman', 'manifest', 'push', '--all', tls, `--digestfile=${digestFile}`, list, target);
    return { name: repository, digest: readFileSync(digestFile, 'utf8').trim() };
  } finally {
    attempt('podman', 'manifest', 'rm', list);
  }
}
