import nodemailer10 from 'nodemailer';
import nodemailer6 from 'nodemailer6';
import nodemailer7 from 'nodemailer7';

export const NODEMAILERS = [
  { version: 10, createTransport: nodemailer10.createTransport },
  { version: 7, createTransport: nodemailer7.createTransport },
  { version: 6, createTransport: nodemailer6.createTransport },
];

/** What the SES transport of each version needs, and the raw messages that it hands over. */
export function fakeSes(version) {
  const sent = [];
  class Command {
    constructor(input) {
      sent.push(Buffer.from((input.Content?.Raw ?? input.RawMessage).Data));
    }
  }
  const client = { config: { region: async () => 'eu-west-1' }, send: async () => ({ MessageId: 'id' }) };
  const SES =
    version === 6
      ? { ses: client, aws: { SendRawEmailCommand: Command } }
      : { sesClient: client, SendEmailCommand: Command };
  return { sent, options: { SES } };
}
