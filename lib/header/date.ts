import { isDate } from 'node:util/types';
import { formatField, invalidHeader, structured } from './field.js';

export function dateField(value: unknown): string {
  const date = isDate(value) ? value : new Date(typeof value === 'number' ? value : structured('date', value));
  const year = date.getUTCFullYear();
  if (!(year >= 1900 && year <= 9999)) throw invalidHeader('date', 'expected a valid date from the year 1900 on');
  // RFC 5322 section 4.3 makes "GMT" obsolete.
  return formatField('Date', [date.toUTCString().replace('GMT', '+0000')]);
}
