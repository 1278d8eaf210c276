import { fork } from 'node:child_process';
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import type { Runner } from './race.js';

export const POOL = 4;

export interface Sink extends Disposable {
  options: { host: string; port: number; pool: true; maxConnections: number; maxMessages: number };
  /** The limit for delivery: finished bytes written to open sockets, with no library in between. */
  bareSocket(message: Buffer): Promise<Runner & { name: string }>;
}

export async function startSink(): Promise<Sink> {
  const child = fork(new URL('sink.js', import.meta.url));
  const [port] = (await once(child, 'message')) as [number];
  const host = '127.0.0.1';
  const sockets: Socket[] = [];
  const say = async (socket: Socket, ...pieces: (string | Buffer)[]): Promise<void> => {
    for (const piece of pieces) socket.write(piece);
    await once(socket, 'data');
  };
  return {
    options: { host, port, pool: true, maxConnections: POOL, maxMessages: Infinity },
    async bareSocket(message) {
      const idle = Array.from({ length: POOL }, () => connect({ host, port, noDelay: true }));
      sockets.push(...idle);
      await Promise.all(idle.map((socket) => say(socket)));
      const run = async (): Promise<void> => {
        const socket = idle.pop()!;
        await say(socket, 'MAIL FROM:<a@example.com>\r\nRCPT TO:<b@example.org>\r\nDATA\r\n');
        await say(socket, message, '.\r\n');
        idle.push(socket);
      };
      return { name: 'a bare socket', concurrency: POOL, run };
    },
    [Symbol.dispose]() {
      for (const socket of sockets) socket.destroy();
      child.kill();
    },
  };
}
