import { existsSync, readFileSync } from 'node:fs';

/** This process's peak resident memory. On Linux, getrusage would start from the peak of the parent that forked it. */
export function peakMiB(): number {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  return Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS) / 1024;
}
