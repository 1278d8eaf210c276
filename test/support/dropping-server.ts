import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';

export const SMTP_STEPS = ['greeting', 'EHLO', 'MAIL', 'RCPT', 'DATA', 'body', 'end of data'];

/** A bare server that hangs up at the step for which `shouldDrop` says so, which smtp-server cannot be made to do. */
export async function startDroppingServer(shouldDrop) {
  const messages = [];
  const sockets = new Set();
  const server = createServer((socket) => {
    let data;
    sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)));
    const drops = (step) => shouldDrop(step) && Boolean(socket.destroy());
    if (drops('greeting')) return;
    socket.write('220 hello\r\n');
    socket.on('data', (chunk) => {
      if (!data) {
        const command = chunk.toString('latin1', 0, 4);
        if (drops(command)) return;
        if (command === 'DATA') data = [];
        return void socket.write(data ? '354 go on\r\n' : '250 ok\r\n');
      }
      if (data.length === 0 && drops('body')) return;
      data.push(chunk);
      const tail = Buffer.concat(data.slice(-5).map((each) => each.subarray(-5))).toString('latin1');
      if (!tail.endsWith('\r\n.\r\n') || drops('end of data')) return;
      messages.push(Buffer.concat(data).subarray(0, -3));
      data = undefined;
      socket.write('250 ok\r\n');
    });
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    sockets.forEach((socket) => socket.destroy());
    server.close();
  });
  return { messages, sockets, options: { host: '127.0.0.1', port: server.address().port } };
}
