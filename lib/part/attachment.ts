import type { LeafSetting } from './leaf.js';
import { MimePart } from './mime-part.js';

/** A file offered for download. Its name and type default from the path, File or `filename`. */
export class Attachment extends MimePart {
  /** @internal */
  static override readonly setting: LeafSetting = { role: 'attachment', field: 'Attachment' };
}
