import { createHash } from 'node:crypto';
import { closeSync, fsyncSync, openSync, writeFileSync } from 'node:fs';
import { FULL_SCALE, type KernelFormat, SAMPLE_BYTES } from '../../dsp/samples.js';

export interface SigmfDescription {
  format: KernelFormat;
  sampleRateHz: number;
  fullScale: number;
  rail?: number;
  sha512?: string;
  /** A new capture starts at each retune and after each loss of samples. `more` are its fields of our extension. */
  captures: { sampleStart: number; centerHz: number; timeMs?: number; more?: Record<string, unknown> }[];
  recorder: string;
  hardware?: string;
  description?: string;
  gainDb?: number;
  simulated: boolean;
}

/** Writes a `.sigmf-data` file, and notes what its metadata must say. */
export class DatasetWriter {
  readonly captures: SigmfDescription['captures'] = [];
  private readonly fd: number;
  private readonly hash = createHash('sha512');
  private bytes = 0;

  constructor(
    path: string,
    private readonly format: KernelFormat,
  ) {
    this.fd = openSync(path, 'w');
  }

  startCapture(centerHz: number, timeMs?: number): void {
    this.captures.push({ sampleStart: Math.ceil(this.bytes / SAMPLE_BYTES[this.format]), centerHz, timeMs });
  }

  write(bytes: Uint8Array): void {
    writeFileSync(this.fd, bytes);
    this.hash.update(bytes);
    this.bytes += bytes.length;
  }

  finish(): Pick<SigmfDescription, 'captures' | 'sha512'> {
    fsyncSync(this.fd);
    closeSync(this.fd);
    return { captures: this.captures, sha512: this.hash.digest('hex') };
  }
}

/** The text of a `.sigmf-meta` file. */
export function sigmfMetaText(about: SigmfDescription): string {
  const global = {
    'core:version': '1.2.0',
    'core:datatype': about.format,
    'core:sample_rate': about.sampleRateHz,
    'core:sha512': about.sha512,
    'core:recorder': about.recorder,
    'core:hw': about.hardware,
    'core:description': about.description,
    'core:extensions': [{ name: 'bemwatch', version: '1.1.0', optional: true }],
    'bemwatch:full_scale': about.fullScale === FULL_SCALE[about.format] ? undefined : about.fullScale,
    'bemwatch:rail': about.rail,
    'bemwatch:gain_db': about.gainDb,
    'bemwatch:simulated': about.simulated || undefined,
  };
  const captures = about.captures.map(({ sampleStart, centerHz, timeMs, more }) => ({
    'core:sample_start': sampleStart,
    'core:frequency': centerHz,
    'core:datetime': timeMs === undefined ? undefined : new Date(timeMs).toISOString(),
    ...more,
  }));
  return `${JSON.stringify({ global, captures, annotations: [] }, null, 2)}\n`;
}
