interface Watch {
  readonly callbacks: Set<() => void>;
  readonly listener: () => void;
}

/** One listener per signal, however many reads wait on it: a run of thousands of messages may share one signal. */
const watched = new WeakMap<AbortSignal, Watch>();

/** Calls `callback` when a signal that is not yet aborted aborts. Returns the function that stops watching. */
export function onAbort(signal: AbortSignal | undefined, callback: () => void): () => void {
  if (!signal) return ignore;
  const { callbacks, listener } = watched.get(signal) ?? watch(signal);
  if (callbacks.size === 0) signal.addEventListener('abort', listener);
  callbacks.add(callback);
  return () => {
    if (callbacks.delete(callback) && callbacks.size === 0) signal.removeEventListener('abort', listener);
  };
}

/** Apart from `onAbort`, or the listener would keep the first callback, and its message, for as long as the signal lives. */
function watch(signal: AbortSignal): Watch {
  const callbacks = new Set<() => void>();
  const entry = { callbacks, listener: () => callbacks.forEach((each) => each()) };
  watched.set(signal, entry);
  return entry;
}

/** Stops waiting for `work` when the signal aborts. The work itself goes on, for it may be shared. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const unwatch = onAbort(signal, () => {
      unwatch();
      reject(signal.reason);
    });
    if (signal.aborted) {
      unwatch();
      reject(signal.reason);
    }
    void work.finally(unwatch).then(resolve, reject);
  });
}

/** Runs the tasks together. The first failure, or the caller's abort, stops the rest. */
export async function together<T>(
  tasks: readonly ((signal: AbortSignal | undefined) => Promise<T>)[],
  signal: AbortSignal | undefined,
): Promise<T[]> {
  signal?.throwIfAborted();
  if (tasks.length < 2) return Promise.all(tasks.map((task) => task(signal)));
  const controller = new AbortController();
  const unwatch = onAbort(signal, () => controller.abort(signal?.reason));
  try {
    return await Promise.all(tasks.map((task) => task(controller.signal)));
  } catch (error) {
    controller.abort(error);
    throw error;
  } finally {
    unwatch();
  }
}

export function ignore(): void {}
