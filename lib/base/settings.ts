const MiB = 1024 * 1024;

/** Process-wide budgets. `configure()` changes them. */
export const settings: { cacheBytes: number; spoolMemoryBytes: number; spoolDirectory: string | undefined } = {
  cacheBytes: 128 * MiB,
  spoolMemoryBytes: 96 * MiB,
  spoolDirectory: undefined,
};

export interface Stats {
  /** Bytes of content that have gone through an encoder so far. A cache hit adds nothing. */
  bytesEncoded: number;
  /** Bytes now in the cache. */
  cacheBytes: number;
  /** Descriptors that mimeshare now holds. */
  openFiles: number;
  /** Bytes of streams now spooled in memory. */
  spoolMemoryBytes: number;
  /** Bytes of streams now spooled on disk. */
  spoolDiskBytes: number;
}

export const counters: Stats = { bytesEncoded: 0, cacheBytes: 0, openFiles: 0, spoolMemoryBytes: 0, spoolDiskBytes: 0 };
