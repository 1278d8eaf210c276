import { MimeshareError } from '../base/error.js';
import { isRecord } from '../base/options.js';
import type { Parcel } from '../wire/parcel.js';
import { deliver } from './deliver.js';
import type { Mailer } from './internals.js';
import { Outlet } from './outlet.js';

export interface Failure {
  readonly error: unknown;
  /** Whose fault it is: this message's content, its recipients (as the server sees it), or our access to the server. */
  readonly fault: 'content' | 'recipient' | 'sender' | 'login' | 'connection';
  /** Whether the same attempt could succeed later. 'unknown' means that this one may have. */
  readonly outlook: 'temporary' | 'permanent' | 'unknown';
}

/** A recipient that the server refused while it took the others. */
export interface Refusal {
  address: string;
  response: string | undefined;
}

export interface Success {
  readonly info: unknown;
  readonly response: string | undefined;
  readonly rejected: readonly Refusal[];
}

export function isTemporary({ response }: Pick<Refusal, 'response'>): boolean {
  return response?.startsWith('4') ?? false;
}

export function describeRefusals(refusals: readonly Refusal[]): string {
  return refusals.map(({ address, response }) => `${address} was refused (${response})`).join('; ');
}

/** One try at sending, with its result in the terms that a retrying sender needs. Never rejects. */
export async function attempt(mailer: Mailer, parcel: Parcel): Promise<Success | Failure> {
  const outlet = new Outlet();
  try {
    return success(await deliver(mailer, parcel, { outlet }));
  } catch (error) {
    return { error, ...judge(error, outlet.handedOver) };
  }
}

function success(info: unknown): Success {
  const { rejected, rejectedErrors, response } = isRecord(info) ? info : ({} as Record<string, unknown>);
  const reasons = new Map<unknown, unknown>();
  if (Array.isArray(rejectedErrors)) for (const each of rejectedErrors) reasons.set(each?.recipient, each?.response);
  const addresses = Array.isArray(rejected) ? rejected.map(String) : [];
  return {
    info,
    response: textOf(response),
    rejected: addresses.map((address) => ({ address, response: textOf(reasons.get(address)) })),
  };
}

function textOf(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

function judge(error: unknown, handedOver: boolean): Omit<Failure, 'error'> {
  if (error instanceof MimeshareError) return { fault: 'content', outlook: 'permanent' };
  const { code, command, response, responseCode, rejectedErrors, $metadata } = isRecord(error)
    ? error
    : ({} as Record<string, unknown>);

  // By the reply itself, since only nodemailer 10 sets `permanent`.
  if (typeof responseCode === 'number' && responseCode >= 400) {
    // Gmail says this of a daily quota. RFC 3463 makes the code transient, and it is nothing against the recipient.
    if (/^\d+[ -]5\.4\.5\b/.test(String(response))) return { fault: 'sender', outlook: 'temporary' };
    const someMayPass = Array.isArray(rejectedErrors) && rejectedErrors.some(isTemporary);
    const outlook = responseCode >= 500 && responseCode !== 503 && !someMayPass ? 'permanent' : 'temporary';
    if (code === 'EAUTH' || responseCode === 530) return { fault: 'login', outlook };
    if (responseCode === 421 || /^(CONN|EHLO|HELO|LHLO|STARTTLS)$/.test(String(command))) {
      return { fault: 'connection', outlook };
    }
    return { fault: command === 'MAIL FROM' && responseCode !== 552 ? 'sender' : 'recipient', outlook };
  }
  if (code === 'EAUTH' || code === 'ENOAUTH') return { fault: 'login', outlook: 'permanent' };
  // nodemailer's own refusals, such as a message over the server's SIZE.
  if (!handedOver && (code === 'EMESSAGE' || code === 'EENVELOPE')) return { fault: 'recipient', outlook: 'permanent' };

  // SES answers over HTTP, and sendmail with its exit status.
  const status = isRecord($metadata) ? $metadata.httpStatusCode : undefined;
  if (status === 400 && !/throttl|limit|paused|suspended/i.test(String(error))) {
    return { fault: 'recipient', outlook: 'permanent' };
  }
  const wasAnswered = status !== undefined || /^Error: Sendmail (exited|command)/.test(String(error));
  const neverLeft = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EDNS|ENOENT)$/.test(String(code));
  return { fault: 'connection', outlook: handedOver && !wasAnswered && !neverLeft ? 'unknown' : 'temporary' };
}
