export type { BulkCounts, BulkOptions, BulkResult } from './options.js';
export { sendBulk } from './send-bulk.js';
