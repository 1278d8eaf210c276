import { spawnSync } from 'node:child_process';

/** Runs once for the whole suite, and speaks last, where it is seen. */
export function teardown() {
  if (spawnSync('redis-server', ['--version']).error && !process.env.CI) {
    console.log('Skipped the tests in test/queue that need Redis: install redis-server to run them.');
  }
}
