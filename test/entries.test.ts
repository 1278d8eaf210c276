import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { startScript } from './support/processes.js';

// Every name here is a promise to users: one may be added, and none may go.
const ENTRIES = {
  '.': {
    values:
      'AlternateView Attachment LinkedResource MailMessage MimePart MimeshareError Multipart Source configure nonClosing stats',
    types: `Address AlternateViewOptions ConfigureOptions DkimOptions Envelope ErrorCode Limits MailMessageOptions
      MultipartOptions OutputOptions PartOptions SourceContent Stats View WriteOptions`,
  },
  './nodemailer': { values: 'sendMessage shareAttachments sharingTransport', types: 'SendOptions' },
  './bulk': { values: 'sendBulk', types: 'BulkCounts BulkOptions BulkResult' },
  './queue': { values: 'MailQueue MailWorker', types: 'MailJobData MailJobResult MailQueueOptions MailWorkerOptions' },
};

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));

test('the package has these entries', () => {
  expect(Object.keys(exports)).toEqual([...Object.keys(ENTRIES), './package.json']);
});

test.each(Object.entries(ENTRIES))('%s exports these names', async (entry, { values, types }) => {
  const lists = readFileSync(exports[entry].types, 'utf8').matchAll(/\{(.*?)\}/gs);
  const declared = [...lists].flatMap(([, names]) => names.replaceAll('type ', '').match(/\w+/g));
  expect(new Set(declared)).toEqual(new Set(`${values} ${types}`.split(/\s+/)));
  const { stdout } = await startScript(`console.log(...Object.keys(await import('mimeshare${entry.slice(1)}')))`).ended;
  expect(stdout.trim()).toBe(values);
});

test('the root entry loads no transport, template, CSV or queue code', async () => {
  const { stdout } = await startScript(`
    import { Session } from 'node:inspector';
    await import('mimeshare');
    const session = new Session();
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => console.log(params.url));
    session.post('Debugger.enable');`).ended;
  const found = (pattern) => new Set([...stdout.matchAll(pattern)].map(([, name]) => name));
  expect(found(/\/node_modules\/([^/]+)/g)).toEqual(
    new Set([
      'encoding-japanese',
      'iconv-lite',
      'libbase64',
      'libmime',
      'libqp',
      'mime-types',
      'nodemailer',
      'safer-buffer',
      'mime-db',
    ]),
  );
  expect(stdout.match(/\/node_modules\/nodemailer\/.*/g)).toEqual([expect.stringContaining('addressparser')]);
  expect(stdout).toContain('/dist/message/');
  expect(stdout).not.toMatch(/\/dist\/(cli|bulk|queue|nodemailer)\//);
});
