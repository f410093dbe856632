import type { SigmfDescription } from '../../formats/iq/sigmf-writer.js';
import type { ReceiverSettings } from '../receivers.js';
import type { DeviceListing } from '../soapy/devices.js';
import type { DwellReply, DwellRequest, TunerInfo } from '../tuner.js';
import type { CaptureOptions } from './capture.js';

/** What the capture process can be asked. It answers in order. */
export interface CaptureCalls {
  open(settings: ReceiverSettings, options: CaptureOptions): Promise<TunerInfo>;
  dwell(request: DwellRequest): Promise<DwellReply>;
  /** Writes raw samples to a file, which must exist. */
  record(request: DwellRequest, path: string): Promise<Pick<SigmfDescription, 'captures' | 'sha512'>>;
  close(): Promise<void>;
  list(drivers: string[]): Promise<DeviceListing>;
}

export interface Call {
  name: keyof CaptureCalls;
  args: unknown[];
}

export type Answer = ({ value: unknown } | { error: string; badInput: boolean }) & {
  /** The length of each run of raw samples that follows on the pipe. */
  runBytes?: number[];
};
