import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { invalidOption } from '../base/error.js';
import type { Terminal } from './terminal.js';

const TEMPLATE = `# Every value is a Liquid template over the columns of the list. Paths are relative to this file.
from: Shop <news@example.com>
to: "{{ name }} <{{ email }}>"
subject: Your order {{ order }} is on its way
text: |
  Hello {{ name }},

  Your order {{ order }} left us today.
html: |
  <p>Hello {{ name }},</p>
  <p>Your order <b>{{ order }}</b> left us today.</p>
# A local image in the HTML, such as <img src="logo.png">, is sent inside the message.
# attachments:
#   - path: terms.pdf
#   - path: "invoices/{{ order }}.pdf"
`;

const LIST = `email,name,order
ana@example.org,Ana Müller,007
bo@example.org,"Li, Bo",012
chidi@example.net,Chidi Okafor,031
`;

/** Writes a starter template and list, and overwrites nothing. */
export async function init(folder: string, terminal: Terminal): Promise<void> {
  const [template, list] = [join(folder, 'template.yaml'), join(folder, 'list.csv')];
  const taken = [template, list].find((path) => existsSync(path));
  if (taken) throw invalidOption(taken, 'already exists. Name another folder: mimeshare init FOLDER');
  await mkdir(folder, { recursive: true });
  await writeFile(template, TEMPLATE, { flag: 'wx' });
  await writeFile(list, LIST, { flag: 'wx' });
  terminal.say(`Wrote ${template} and ${list}. For a dry run:`);
  terminal.say(
    `  npx mimeshare merge ${[template, list].map((path) => (/\s/.test(path) ? `"${path}"` : path)).join(' ')}`,
  );
}
