import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { onTestFinished, vi } from 'vitest';

/** A Node process that is killed after the test. It sees the built package, as a user's would. */
export function startNode(args, options = {}) {
  const child = spawn(process.execPath, args, { ...options, env: { ...process.env, ...options.env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  const ended = once(child, 'close').then(([status]) => ({ status, ...output }));
  const kill = (signal = 'SIGKILL') => (child.kill(signal), ended);
  onTestFinished(async () => void (await kill()));
  return { output, ended, kill };
}

export const startScript = (source, options?) => startNode(['--input-type=module', '-e', source], options);

export const startCommand = (cwd, args, env = {}) => startNode([resolve('dist/cli/main.js'), ...args], { cwd, env });

export const until = (condition) => vi.waitUntil(condition, { timeout: 40_000, interval: 5 });
