import { connect, createServer, type Socket } from 'node:net';
import { listen } from './ports.js';

export type TcpProxy = Awaited<ReturnType<typeof startTcpProxy>>;

/** Starts a proxy in front of a server (on loopback by default), which can break the link and count round trips. */
export async function startTcpProxy(target: { port: number; host?: string }) {
  let mode: 'pass' | 'cut' | 'hold-requests' | 'hold-replies' | 'drop-replies' = 'pass';
  let held: [Socket, Buffer][] = [];
  let roundTrips = 0;
  let sent = '';
  let watch: { text: string; act(): unknown } | undefined;

  const server = createServer({ noDelay: true }, (client) => {
    if (mode === 'cut') return void client.destroy();
    const upstream = connect({ host: target.host ?? '127.0.0.1', port: target.port, noDelay: true });
    let awaitingReply = false;
    client.on('data', (data) => {
      if (!awaitingReply) roundTrips++;
      awaitingReply = true;
      sent = (sent + data.toString('latin1')).slice(-65_536);
      if (watch && data.includes(watch.text)) watch.act();
      if (mode === 'hold-requests') held.push([upstream, data]);
      else upstream.write(data);
    });
    upstream.on('data', (data) => {
      awaitingReply = false;
      if (mode === 'hold-replies') held.push([client, data]);
      else if (mode !== 'drop-replies') client.write(data);
    });
    client.on('error', () => {}).on('close', () => upstream.end());
    upstream.on('error', () => {}).on('close', () => client.end());
  });
  const { port, disconnect, stop } = await listen(server);

  function switchTo(next: typeof mode) {
    mode = next;
    for (const [socket, data] of held) if (socket.writable) socket.write(data);
    held = [];
  }

  return {
    port,
    /** The proxy's URL, for use when the target is a Redis without credentials. */
    url: `redis://127.0.0.1:${port}`,
    /** How often a client began to send after hearing from the server: commands sent together count once. */
    roundTrips: () => roundTrips,
    /** The last 64 KB that clients sent. */
    sent: () => sent,
    /** Calls `act` when a client next sends `text`, before the server gets it. */
    whenSent: (text: string, act: () => unknown) =>
      new Promise((resolve) => (watch = { text, act: () => ((watch = undefined), resolve(act())) })),
    resetCounts() {
      roundTrips = 0;
      sent = '';
    },
    /** Closes every connection, and each new one, until `restore`. */
    cut() {
      disconnect();
      switchTo('cut');
    },
    holdRequests: () => switchTo('hold-requests'),
    holdReplies: () => switchTo('hold-replies'),
    /**
     * Lets commands through and drops their replies. Call `cut` next, or later replies are paired with the wrong
     * commands.
     */
    dropReplies: () => switchTo('drop-replies'),
    /** Delivers the data that the proxy held back, and forwards everything again. */
    restore: () => switchTo('pass'),
    stop,
  };
}
