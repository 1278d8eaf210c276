export type { MailJobData, MailJobResult } from './job.js';
export { MailQueue, type MailQueueOptions } from './mail-queue.js';
export { MailWorker, type MailWorkerOptions } from './mail-worker.js';
