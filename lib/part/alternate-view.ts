import type { LeafSetting } from './leaf.js';
import { MimePart } from './mime-part.js';
import type { PartOptions } from './options.js';

export interface AlternateViewOptions extends PartOptions {
  /** What this form of the body shows inline. */
  linkedResources?: readonly (MimePart | PartOptions)[] | undefined;
}

/** One form of the body, such as its HTML. */
export class AlternateView extends MimePart {
  /** @internal */
  static override readonly setting: LeafSetting = { role: 'body', field: 'AlternateView' };

  // oxlint-disable-next-line no-useless-constructor -- it widens the type of the options
  constructor(options: AlternateViewOptions) {
    super(options);
  }
}
