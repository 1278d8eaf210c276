import { createTransport } from 'nodemailer';
import { onTestFinished } from 'vitest';
import { MailQueue, MailWorker } from '../../lib/queue/index.js';
import { until } from './processes.js';
import { startRedis } from './redis.js';
import { closedAfterTest, startServer } from './smtp.js';

/** Redis, a mail server and a queue. Nothing sweeps unless the test asks. */
export async function setUpQueue({ smtp = {}, persist = false, ...options } = {}) {
  const [redis, server] = [await startRedis({ persist }), await startServer(smtp)];
  const { connection } = redis;
  const defaultJobOptions = { backoff: { type: 'fixed', delay: 10 } };
  const queue = new MailQueue('mail', { connection, sweepInterval: 0, defaultJobOptions, ...options });
  onTestFinished(() => queue.close());
  return {
    redis,
    server,
    queue,
    startWorker: (more = {}, transport = {}) => {
      const transporter = closedAfterTest(createTransport({ ...server.options, pool: true, ...transport }));
      const worker = new MailWorker('mail', { connection, transporter, sweepInterval: 0, ...more });
      onTestFinished(() => worker.close());
      return worker;
    },
    /** The job as it stands once it has completed or failed for good. */
    outcome: async (job) => {
      await until(async () => /completed|failed/.test(await queue.queue.getJobState(job.id)));
      return queue.queue.getJob(job.id);
    },
  };
}
