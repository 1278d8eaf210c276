import { existsSync, readdirSync } from 'node:fs';
import { expect } from 'vitest';
import { configure, stats } from '../../lib/index.js';
import { sleep, tempFolder } from './bytes.js';

/** Notes what the process holds now. The function that it returns expects no more to be held than that. */
export function watchForLeaks() {
  const spoolDirectory = tempFolder();
  configure({ spoolDirectory, spoolMemoryBytes: 0, cacheBytes: 0 });
  const held = () => ({
    descriptors: existsSync('/proc/self/fd') ? readdirSync('/proc/self/fd').length : 0,
    timers: process.getActiveResourcesInfo().filter((name) => name === 'Timeout').length,
    temporaryFiles: readdirSync(spoolDirectory).length,
    ...stats(),
    bytesEncoded: 0,
  });
  const before = held();
  // Not vi.waitFor, whose own timers would be counted.
  return async () => {
    const extra = () => Object.entries(held()).filter(([name, count]) => count > before[name]);
    for (let tries = 0; tries < 500 && extra().length > 0; tries++) await sleep(10);
    expect(extra()).toEqual([]);
  };
}

export const listenersOf = (emitter) => emitter.eventNames().map((name) => [name, emitter.listenerCount(name)]);
