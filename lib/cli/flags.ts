export interface MergeFlags {
  preview?: string;
  out?: string;
  /** True when the flag has no value, and so means the environment variable. */
  smtp?: string | true;
  journal?: string;
  concurrency: number;
  rate?: number;
  retries?: number;
  limit?: number;
  resendUnknown?: boolean;
  resendFailed?: boolean;
  skipInvalid?: boolean;
  allowDuplicates?: boolean;
  json?: boolean;
  encoding?: string;
  delimiter?: string;
  dkimDomain?: string;
  dkimSelector?: string;
  dkimKey?: string;
  maxRowBytes: number;
  maxTemplateBytes: number;
  maxListBytes: number;
}

export const SMTP_VARIABLE = 'MIMESHARE_SMTP_URL';

export const EXIT = { ok: 0, rowsWentWrong: 1, cannotRun: 2, interrupted: 130 } as const;
