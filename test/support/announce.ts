import { spawnSync } from 'node:child_process';

/** Runs once for the whole suite, and speaks last, where it is seen. */
export function teardown() {
  if (spawnSync('redis-server', ['--version']).error && !process.env.CI) {
    console.log('Skipped the tests of the queue and its examples: install redis-server to run them.');
  }
}
