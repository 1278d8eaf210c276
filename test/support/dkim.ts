import { generateKeyPairSync } from 'node:crypto';
import { dkimVerify } from 'mailauth/lib/dkim/verify.js';

const pairs = { rsa: generateKeyPairSync('rsa', { modulusLength: 2048 }), ed: generateKeyPairSync('ed25519') };

const optionsFor = (keySelector) => ({
  domainName: 'example.com',
  keySelector,
  privateKey: pairs[keySelector].privateKey.export({ type: 'pkcs8', format: 'pem' }),
});

export const RSA = optionsFor('rsa');
export const ED25519 = optionsFor('ed');

async function resolver(name) {
  const selector = name.split('.')[0];
  const der = pairs[selector].publicKey.export({ type: 'spki', format: 'der' });
  const [type, key] = selector === 'rsa' ? ['rsa', der] : ['ed25519', der.subarray(-32)];
  return [[`v=DKIM1; k=${type}; p=${key.toString('base64')}`]];
}

/** mailauth's verdict on each signature. No DNS is asked. */
export async function verdicts(raw) {
  return (await dkimVerify(raw, { resolver })).results.map(({ status }) => status.result);
}
