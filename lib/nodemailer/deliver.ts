import { isUtf8 } from 'node:buffer';
import { abortable, onAbort } from '../base/abort.js';
import { invalidAddress } from '../header/address.js';
import { refuseFileAccess } from '../message/mail-message.js';
import { type Parcel, type Wire, withBcc } from '../wire/parcel.js';
import { concatenate, type Segment, sizeOf } from '../wire/segment.js';
import type { Data, Done, Mail, Mailer, MimeNode } from './internals.js';
import { Outlet } from './outlet.js';

interface Delivery {
  readonly parcel: Parcel;
  readonly wire: Wire;
  readonly outlet: Outlet;
}

/** Keyed by the `raw` of the send. It is opaque, so that without our hook nodemailer fails, and sends no empty mail. */
const deliveries = new WeakMap<object, Delivery>();
const hooked = new WeakSet<Mailer>();

/** Fields that are the message's alone: a transporter's defaults and plugins may add any other. */
const OWN_FIELD = /^(from|to|cc|bcc|subject|date|message-id|mime-version|content-(?!language).*)$/i;

/** Sends a parcel through a stock transporter, and resolves to nodemailer's own result. */
export async function deliver(
  mailer: Mailer,
  parcel: Parcel,
  { signal, dsn, outlet = new Outlet() }: { signal?: AbortSignal | undefined; dsn?: unknown; outlet?: Outlet } = {},
): Promise<unknown> {
  signal?.throwIfAborted();
  requireRecipient(parcel);
  if (mailer.options.disableFileAccess || mailer._defaults.disableFileAccess) refuseFileAccess(parcel.pathField);
  if (!hooked.has(mailer)) mailer.use('stream', supplyMessage);
  hooked.add(mailer);

  outlet.keep(parcel.hold());
  outlet.keep(onAbort(signal, () => outlet.abort(signal?.reason)));
  let sending: Promise<unknown> | undefined;
  try {
    const wire = await parcel.wire(signal);
    signal?.throwIfAborted();
    const raw = {};
    deliveries.set(raw, { parcel, wire, outlet });
    sending = mailer.sendMail({ ...describe(parcel, wire), raw, ...(signal && { signal }), ...(dsn ? { dsn } : {}) });
    sending.then(
      () => outlet.settle(true),
      () => outlet.settle(false),
    );
    return await abortable(sending, signal);
  } catch (error) {
    if (!sending) outlet.settle(false);
    throw signal?.aborted ? signal.reason : outlet.failure ? outlet.failure.error : error;
  }
}

export function requireRecipient({ envelope }: Parcel): void {
  if (envelope.to.length === 0) throw invalidAddress('to', 'the message has no recipient in to, cc or bcc');
}

/** What transports, logs and plugins look at. */
function describe({ envelope, author, messageId, subject }: Parcel, wire: Wire): Data {
  const to = envelope.to.map((address) => ({ name: '', address }));
  return {
    from: { ...author },
    subject,
    messageId,
    envelope: {
      from: envelope.from && { name: '', address: envelope.from },
      to,
      size: sizeOf(wire.segments),
      use8BitMime: wire.eightBit,
    },
  };
}

function supplyMessage(mail: Mail, done: Done): void {
  const delivery = deliveries.get(mail.data.raw as object);
  if (!delivery) return done();
  const { parcel, wire, outlet } = delivery;
  const root = mail.message;
  // Worked out late: plugins after this one add fields, and the transport decides on Bcc.
  const segments = async (): Promise<Segment[]> => [
    ...addedFields(root, wire),
    ...withBcc(wire, root.keepBcc ? parcel.bccField : ''),
  ];
  root.stream = (output, _options, written) => outlet.write(output, segments(), written);
  outlet.attach(mail);

  // The JSON transport never asks for the stream.
  const resolveAll = mail.resolveAll.bind(mail);
  mail.resolveAll = (callback) => {
    void segments()
      .then((all) => concatenate(all, undefined))
      .then((bytes) => {
        mail.data.raw = isUtf8(bytes) ? bytes.toString() : bytes;
        outlet.handedOver = true;
        resolveAll(callback);
        mail.data.to ??= parcel.envelope.to.map((address) => ({ name: '', address }));
      })
      .catch(callback);
  };
  done();
}

/** The fields that the transporter's defaults or plugins have set, and that the message does not have. */
function addedFields(root: MimeNode, wire: Wire): Buffer[] {
  if (root._headers.every(({ key }) => OWN_FIELD.test(key))) return [];
  const header = `\r\n${(wire.segments[0] as Buffer).toString('latin1').toLowerCase()}`;
  return root
    .buildHeaders()
    .split(/\r\n(?![\t ])/)
    .filter((field) => {
      const name = field.slice(0, field.indexOf(':')).toLowerCase();
      return !OWN_FIELD.test(name) && !header.includes(`\r\n${name}:`);
    })
    .map((field) => Buffer.from(`${field}\r\n`));
}
