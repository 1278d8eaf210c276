import { createTransport } from 'nodemailer';
import { sendBulk } from '../../lib/bulk/index.js';
import { mail } from './readers.js';
import { closedAfterTest } from './smtp.js';

/** Addresses in sorted order. */
export const people = (count) =>
  Array.from({ length: count }, (_, index) => `p${String(index).padStart(4, '0')}@example.org`);

export const counts = (some) => ({ sent: 0, failed: 0, skipped: 0, unknown: 0, ...some });

/** Starts a run against `server`, and gathers its results. */
export function bulk(server, options, transport = {}) {
  const results = [];
  const done = sendBulk({
    transporter: closedAfterTest(
      createTransport({ ...server.options, pool: !server.options.jsonTransport, ...transport }),
    ),
    message: (to) => mail({ to }),
    retryDelay: 1,
    onResult: (result) => results.push(result),
    ...options,
  });
  return { results, done };
}
