// Installs the package outside the checkout, from a tarball and from git, and uses it.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import {
  copyFileSync,
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

const scratch = mkdtempSync(join(tmpdir(), 'mimeshare-package-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));

const { devDependencies } = JSON.parse(readFileSync('package.json', 'utf8')) as {
  devDependencies: Record<string, string>;
};

function run(cwd: string, command: string, ...args: string[]): string {
  return execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });
}

/** Each entry does a little real work. `load` is either import or require. */
const USE = `(async () => {
  const { MailMessage } = await load('mimeshare');
  const transporter = (await load('nodemailer')).createTransport({ jsonTransport: true });
  const message = (to) => new MailMessage({ from: 'a@example.com', to, attachments: [{ content: Buffer.from('abc') }] });
  const info = await (await load('mimeshare/nodemailer')).sendMessage(transporter, message('b@example.org'));
  const { sent } = await (await load('mimeshare/bulk')).sendBulk({ transporter, recipients: ['b@example.org'], message });
  const queue = await (async () => load('mimeshare/queue'))().then(Object.keys, (error) => error.message);
  console.log(info.message.includes('YWJj'), sent, String(queue));
})()`;

function check(name: string, specifier: string): void {
  const app = join(scratch, name);
  mkdirSync(app);
  writeFileSync(join(app, 'package.json'), '{ "private": true, "type": "module" }');
  const install = (...packages: string[]): string => run(app, 'npm', 'install', '--no-audit', '--no-fund', ...packages);
  const use = (expected: RegExp): void => {
    for (const load of ['(name) => import(name)', 'require']) {
      assert.match(run(app, process.execPath, '--input-type=commonjs', '-e', `const load = ${load}; ${USE}`), expected);
    }
  };

  install(specifier);
  const files = readdirSync(join(app, 'node_modules/mimeshare'), { recursive: true, encoding: 'utf8' });
  const needless = files.filter(
    (file) => !/^(dist(\/[\w/-]+(\.js|\.d\.ts)?)?|LICENSE|README\.md|package\.json)$/.test(file),
  );
  assert.deepEqual(needless, []);
  use(/^true 1 .*npm install bullmq ioredis/);
  run(app, 'node_modules/.bin/mimeshare', 'init');
  assert.match(run(app, 'node_modules/.bin/mimeshare', 'merge', 'template.yaml', 'list.csv'), /3 rows: 3 messages/);

  install(...['bullmq', 'ioredis', '@types/node'].map((each) => `${each}@${devDependencies[each]}`));
  use(/^true 1 MailQueue,MailWorker/);
  copyFileSync('fixtures/consumer.ts', join(app, 'consumer.ts'));
  const tsc = [resolve('node_modules/typescript/bin/tsc'), 'consumer.ts', '--noEmit', '--strict', '--types', 'node'];
  run(app, process.execPath, ...tsc, '--module', 'nodenext');
  run(app, process.execPath, ...tsc, '--module', 'preserve', '--moduleResolution', 'bundler');
  console.log(`From ${name}: import, require, types and the command all work.`);
}

run('.', 'npm', 'pack', '--pack-destination', scratch);
const tarball = join(scratch, readdirSync(scratch)[0]!);
console.log(run('.', 'node_modules/.bin/publint', 'run', tarball, '--strict').trim());
check('tarball', tarball);

// A repository of the files as they stand, so that what is not committed yet is checked too.
const repository = join(scratch, 'repository');
cpSync('.', repository, { recursive: true, filter: (path) => !/^(\.git|node_modules|dist|build|out)$/.test(path) });
run(repository, 'git', 'init');
run(repository, 'git', 'add', '.');
run(repository, 'git', '-c', 'user.name=check', '-c', 'user.email=check@example.com', 'commit', '-m', 'Check');
check('git', `git+${pathToFileURL(repository).href}`);
