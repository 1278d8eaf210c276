import type { Job, Worker, WorkerOptions } from 'bullmq';
import { ignore } from '../base/abort.js';
import { messageOf, MimeshareError } from '../base/error.js';
import type { Release } from '../base/lease.js';
import { optionalCount } from '../base/options.js';
import { Encoded } from '../encoding/encoded.js';
import { attempt, describeRefusals, isTemporary, type Success } from '../nodemailer/attempt.js';
import { type AnyTransporter, asMailer, type Mailer } from '../nodemailer/internals.js';
import type { Source } from '../source/source.js';
import { type Segment, sizeOf } from '../wire/segment.js';
import { checkConnection, ContentStore, LostContent } from './content-store.js';
import { joinWorkers, obtainContent } from './fetched-content.js';
import { damagedJob, digestsOf, type MailJobData, type MailJobResult, readJob } from './job.js';
import { bullmq } from './peers.js';
import { Sweeper } from './sweeper.js';

export interface MailWorkerOptions extends WorkerOptions {
  /** Borrowed: closing the worker leaves it open. */
  transporter: AnyTransporter;
  /** Milliseconds between looks for content that no job needs. Default 5000; 0 for never. */
  sweepInterval?: number | undefined;
}

/** Delivers the jobs of a MailQueue, at least once each. */
export class MailWorker implements AsyncDisposable {
  /** BullMQ's own, for its events and controls. */
  readonly worker: Worker<MailJobData, MailJobResult>;
  readonly #mailer: Mailer;
  readonly #store: ContentStore;
  readonly #sweeper: Sweeper;
  readonly #leave: Release;
  #closing: Promise<void> | undefined;

  constructor(name: string, options: MailWorkerOptions) {
    checkConnection(options?.connection);
    const { transporter, sweepInterval, ...rest } = options;
    const interval = optionalCount('sweepInterval', sweepInterval);
    this.#mailer = asMailer('transporter', transporter);
    this.worker = new bullmq.Worker(name, (job) => this.#process(job), {
      ...rest,
      concurrency: rest.concurrency ?? 4,
    });
    // Like BullMQ's, a worker's commands wait for Redis to come back.
    this.#store = new ContentStore(options.connection, this.worker.qualifiedName, { maxRetriesPerRequest: null });
    this.#sweeper = new Sweeper(this.#store, (error) => this.worker.emit('error', error), interval);
    this.#leave = joinWorkers();
    // Only keeps the list of references short. If it is lost, a sweep does the same.
    this.worker.on('completed', (job) => void this.#store.finished(job.id!, digestsOf(job.data)).catch(ignore));
  }

  /** Lets sends under way finish, unless `force`. A client that was passed in stays open. */
  close(force: boolean = false): Promise<void> {
    return (this.#closing ??= this.#close(force));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #close(force: boolean): Promise<void> {
    try {
      await this.worker.close(force);
    } finally {
      await this.#sweeper.close();
      this.#store.close();
      this.#leave();
    }
  }

  async #process(job: Job<MailJobData>): Promise<MailJobResult> {
    const sources: Source[] = [];
    try {
      const data = readOrGiveUp(job.data);
      const segments = await this.#segmentsOf(data, sources);
      if (sizeOf(segments) !== data.size) throw final(damagedJob('the message is not of the size that was queued'));

      const { envelope, messageId, author, subject, eightBit } = data;
      const result = await attempt(this.#mailer, {
        envelope,
        messageId,
        author,
        subject,
        bccField: '',
        pathField: undefined,
        hold: () => ignore,
        wire: () =>
          Promise.resolve({
            segments,
            eightBit,
          }),
      });
      if ('info' in result) return await complete(job, result);
      // A bad login or a server that turns us away is this worker's trouble, and may be mended before the next try.
      const isRefusal = result.outlook === 'permanent' && (result.fault === 'recipient' || result.fault === 'sender');
      throw isRefusal ? final(result.error) : result.error;
    } finally {
      for (const source of sources) void source.dispose();
    }
  }

  async #segmentsOf(data: MailJobData, sources: Source[]): Promise<Segment[]> {
    const segments: Segment[] = [];
    for (const segment of data.segments) {
      if (typeof segment === 'string') {
        segments.push(Buffer.from(segment, 'latin1'));
        continue;
      }
      const source = await obtainContent(this.#store, segment).catch((error: unknown) => {
        throw error instanceof LostContent ? final(error, `${segment.label}: `) : error;
      });
      sources.push(source);
      segments.push({
        content: await Encoded.of(await source.snapshot(undefined), segment.encoding),
        label: segment.label,
      });
    }
    return segments;
  }
}

/** If the server put some recipients off, the job is retried for them alone, so that the others do not get it twice. */
async function complete(job: Job<MailJobData>, result: Success): Promise<MailJobResult> {
  const { data } = job;
  const putOff = result.rejected.filter(isTemporary);
  const rejected = [...(data.rejected ?? []), ...result.rejected.filter((each) => !isTemporary(each))];
  if (putOff.length === 0) return { messageId: data.messageId, response: result.response, rejected };
  await job.updateData({ ...data, envelope: { ...data.envelope, to: putOff.map(({ address }) => address) }, rejected });
  throw new Error(`The server took the message for the others, but ${describeRefusals(putOff)}`);
}

/** Tells BullMQ not to try again. */
function final(cause: unknown, prefix: string = ''): Error {
  return Object.assign(new bullmq.UnrecoverableError(`${prefix}${messageOf(cause)}`), { cause });
}

function readOrGiveUp(data: unknown): MailJobData {
  try {
    return readJob(data);
  } catch (error) {
    throw error instanceof MimeshareError ? final(error) : error;
  }
}
