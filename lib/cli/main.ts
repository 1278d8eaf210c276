#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { ignore } from '../base/abort.js';
import { invalidOption, messageOf, MimeshareError } from '../base/error.js';
import { EXIT, type MergeFlags, SMTP_VARIABLE } from './flags.js';
import { init } from './init.js';
import { Terminal } from './terminal.js';

const MiB = 1024 * 1024;

const terminal = new Terminal();
const stop = new AbortController();

function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    if (!/^\d+$/.test(text) || Number(text) < least) {
      throw new InvalidArgumentError(`Expected a whole number from ${least} up.`);
    }
    return Number(text);
  };
}

function positiveNumber(text: string): number {
  if (!(Number(text) > 0)) throw new InvalidArgumentError('Expected a number above 0.');
  return Number(text);
}

function filled(text: string): string {
  if (text === '') throw new InvalidArgumentError('It is empty.');
  return text;
}

function interrupt(): void {
  if (stop.signal.aborted) process.exit(EXIT.interrupted);
  terminal.warn('Stopping once the messages under way are done. Press Ctrl-C again to stop at once.');
  stop.abort(new Error('Stopped. Nothing was sent; run the same command to start again.'));
}

async function runMerge(template: string, list: string, flags: MergeFlags): Promise<void> {
  terminal.isJson = Boolean(flags.json);
  if (flags.out && flags.journal) throw invalidOption('--journal', 'records sends, so it goes with --smtp, not --out');
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  // Loaded late, so that --help and init are quick.
  const { merge } = await import('./merge.js');
  process.exitCode = await merge(template, list, flags, terminal, stop.signal);
}

const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')) as {
  version: string;
};

const program = new Command('mimeshare')
  .description('Mail merge with shared attachments, and a journal that lets a send resume.')
  .version(version)
  .exitOverride()
  .configureOutput({
    outputError: (text) =>
      text
        .trimEnd()
        .split('\n')
        .forEach((line) => terminal.warn(line)),
  });

program
  .command('init')
  .description('write a starter template and list')
  .argument('[folder]', 'where to write them', '.')
  .action((folder: string) => init(folder, terminal));

program
  .command('merge')
  .description('make a message for each row of a list; a dry run unless --out or --smtp is given')
  .argument('<template>', 'a YAML file')
  .argument('<list>', 'a CSV, TSV or JSON Lines file')
  .optionsGroup('Destination:')
  .option('--preview <file>', 'write an HTML page that shows the first messages', filled)
  .addOption(new Option('--out <dir>', 'write one .eml file for each row').argParser(filled).conflicts('smtp'))
  .option('--smtp [url]', `send through an smtp:// or smtps:// URL; with no URL, $${SMTP_VARIABLE}`)
  .optionsGroup('Sending:')
  .option('--journal <file>', 'where to record each send (default: beside the list, until all is sent)', filled)
  .option('--concurrency <n>', 'connections at once', wholeNumber(1), 4)
  .option('--rate <n>', 'messages a second, at most', positiveNumber)
  .option('--retries <n>', 'further tries after a temporary failure (default: 3)', wholeNumber(0))
  .option('--limit <n>', 'at most this many messages in this run', wholeNumber(1))
  .option('--resend-unknown', 'send again where the outcome was never learnt')
  .option('--resend-failed', 'try again where the server refused for good')
  .option('--dkim-domain <name>', 'sign for this domain')
  .option('--dkim-selector <name>', "the key's selector")
  .option('--dkim-key <file>', 'the private key, as PEM')
  .optionsGroup('The list:')
  .option('--skip-invalid', 'leave out bad rows, and go on with the rest')
  .option('--allow-duplicates', 'mail a repeated address once for each row')
  .option('--encoding <name>', "the list's encoding, if it is not detected")
  .option('--delimiter <character>', 'its delimiter, if it is not detected ("tab" for a tab)', (text) =>
    /^(tab|\\t)$/.test(text) ? '\t' : filled(text),
  )
  .option('--max-row-bytes <n>', 'the longest row', wholeNumber(1), MiB)
  .option('--max-list-bytes <n>', 'the largest list', wholeNumber(1), 256 * MiB)
  .option('--max-template-bytes <n>', 'the largest template, text or HTML file', wholeNumber(1), 16 * MiB)
  .optionsGroup('Output:')
  .option('--json', 'print the result as one JSON object')
  .action(runMerge);

// A closed pipe, as with `| head`, must not kill a run in the middle of a send.
for (const stream of [process.stdout, process.stderr]) stream.on('error', ignore);

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? EXIT.ok : EXIT.cannotRun;
    return;
  }
  terminal.warn(messageOf(error));
  if (terminal.isJson) {
    terminal.json({ error: messageOf(error), code: error instanceof MimeshareError ? error.code : undefined });
  }
  process.exitCode = stop.signal.aborted ? EXIT.interrupted : EXIT.cannotRun;
});
