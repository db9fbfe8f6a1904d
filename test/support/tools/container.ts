import { hostname } from 'node:os';
import type { Readable } from 'node:stream';
import type { ContainerRuntimeClient } from 'testcontainers';
import { step } from '../../../cmd/build/step.mjs';
import { onCleanup, scratchRoot } from '../cleanup.js';
import { Running } from '../process.js';

type Container = ReturnType<ContainerRuntimeClient['container']['getById']>;

/** Throws unless an engine answers, shares our loopback, and has the image or can pull it. */
export async function prepareImage(image: string): Promise<void> {
  const { getContainerRuntimeClient, ImageName } = await import('testcontainers');
  const client = await getContainerRuntimeClient();
  // An engine in a virtual machine, or outside the container that we run in, goes by another host name.
  const { Name, SecurityOptions } = await client.container.dockerode.info();
  const local = Name === hostname() && !SecurityOptions?.includes('name=rootless');
  if (process.platform !== 'linux' || !local) throw new Error("the engine does not share this machine's network");
  const name = ImageName.fromString(image);
  if (!(await client.image.exists(name))) await step(`Downloading the image ${image}`, () => client.image.pull(name));
  // Podman reports a failed pull as a finished one.
  await client.container.dockerode.getImage(image).inspect();
}

class Contained extends Running {
  constructor(
    name: string,
    private readonly container: Container,
    logs: Readable,
  ) {
    super(
      name,
      container.wait().then(({ StatusCode }) => (StatusCode > 128 ? null : StatusCode)),
    );
    this.capture(logs, 'stdout');
  }

  async signal(signal: NodeJS.Signals): Promise<void> {
    if (!this.running) return;
    try {
      await this.container.kill({ signal });
    } catch (error) {
      if ((await this.container.inspect()).State.Running) throw error;
    }
  }
}

/**
 * Runs a server with our network and our scratch folder, so that it takes the same arguments as a local binary and
 * the addresses that Sentinel and Cluster announce are true for clients.
 */
export async function startContainer(image: string, command: string, args: string[]): Promise<Running> {
  const { GenericContainer, getContainerRuntimeClient, Wait } = await import('testcontainers');
  const started = await new GenericContainer(image)
    .withNetworkMode('host')
    .withBindMounts([{ source: scratchRoot(), target: scratchRoot() }])
    .withUser('0')
    .withEntrypoint([command])
    .withCommand(args)
    .withWaitStrategy(Wait.forAll([])) // Each helper has its own test of readiness.
    .start();
  onCleanup(() => started.stop());
  const client = await getContainerRuntimeClient();
  return new Contained(command, client.container.getById(started.getId()), await started.logs());
}
