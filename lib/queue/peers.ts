import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

// With require, because a failed import could not say what to install, and a top-level await would break require().
function load(name: string): unknown {
  try {
    require.resolve(name);
  } catch (cause) {
    throw new Error(
      `mimeshare/queue needs two packages that are not installed with it. Run: npm install bullmq ioredis`,
      { cause },
    );
  }
  return require(name);
}

export const bullmq = load('bullmq') as typeof import('bullmq');
export const ioredis = load('ioredis') as typeof import('ioredis');
