import type { KernelFormat } from '../../dsp/samples.js';
import { FULL_SCALE, SAMPLE_BYTES } from '../../dsp/samples.js';
import { span } from '../../units.js';
import type { Driver } from '../drivers/driver.js';
import { DRIVERS, driverOf, parseDeviceArgs } from '../drivers/registry.js';
import { cautiousTransport } from '../drivers/unknown.js';
import type { Receiver, ReceiverInfo } from '../receiver.js';
import { applyControls, type SoapyControls, setStages } from './controls.js';
import { SoapyDevice } from './device.js';
import { addressOf, type Pointer, RX } from './library.js';

export interface SoapySettings extends SoapyControls {
  type: 'soapy';
  /** SoapySDR's device arguments, with `driver=`. */
  device: string;
}

const FORMATS: Record<string, KernelFormat> = { CU8: 'cu8', CS8: 'ci8', CS16: 'ci16_le', CF32: 'cf32_le' };
const STATUS = { timeout: -1, corruption: -3, overflow: -4 } as const;
const READ = 'int SoapySDRDevice_readStream(void *, void *, void **, size_t, _Inout_ int *, _Inout_ long long *, long)';

/** Tuners land within a few hertz. One that is further off than this has not gone where it was sent. */
const TUNING_TOLERANCE_HZ = 5000;

/** Covers the way to a SoapyRemote server and back. */
const NETWORK_SETTLE_S = 0.2;

/** The native format saves a conversion and keeps the converter's rails where clipping is counted. */
function chooseFormat(device: SoapyDevice): { name: string; format: KernelFormat; fullScale: number } {
  const scale = [0];
  const native = device.text('getNativeStreamFormat', '_Out_ double *', scale);
  const offered = device.strings('getStreamFormats');
  // A driver that does not name a native format reports CS16, whether it has that or not.
  const isNative = native in FORMATS && (offered.length === 0 || offered.includes(native));
  const name = isNative ? native : (['CF32', 'CS16', 'CS8', 'CU8'].find((one) => offered.includes(one)) ?? 'CF32');
  const format = FORMATS[name];
  return {
    name,
    format,
    fullScale: isNative && scale[0] > 0 ? Math.min(scale[0], FULL_SCALE[format]) : FULL_SCALE[format],
  };
}

function fewerBits({ bitsAt, usualRateHz }: Driver, sampleRateHz: number): ReceiverInfo['fewerBits'] {
  if (!bitsAt || bitsAt(sampleRateHz) >= bitsAt(usualRateHz)) return undefined;
  return { bits: bitsAt(sampleRateHz), usualBits: bitsAt(usualRateHz), usualRateHz };
}

class SoapyReceiver implements Receiver {
  readonly info: ReceiverInfo;
  private readonly device: SoapyDevice;
  private readonly stream: Pointer;
  private readonly driver: Driver;
  private readonly steppedStage: string | undefined;
  private isStarted = false;
  private hasRead = false;

  constructor(private readonly settings: SoapySettings) {
    const device = new SoapyDevice(settings.device);
    const { soapy, handle } = device;
    const driverKey = device.driverKey();
    const driver = driverOf(settings.device, driverKey);
    const isRemote = parseDeviceArgs(settings.device).driver === 'remote';
    this.device = device;
    this.driver = driver;
    this.steppedStage = settings.steppedStage ?? driver.overallStage;
    const { gain, filter } = applyControls(device, driver, { ...settings, steppedStage: this.steppedStage });
    const { name, format, fullScale } = chooseFormat(device);
    const setup = 'void *SoapySDRDevice_setupStream(void *, int, const char *, size_t *, size_t, SoapyKwargs *)';
    this.stream = soapy.withKwargs((!isRemote && driver.streamArgs) || {}, (args) =>
      soapy.call<Pointer>(setup, handle, RX, name, [0], 1, args),
    );
    if (!this.stream) throw new Error(`the receiver cannot stream: ${soapy.lastError()}`);
    const ranges = device.ranges('getFrequencyRange').map((range) => ({ lowHz: range.minimum, highHz: range.maximum }));
    const mtu = Number(soapy.call('size_t SoapySDRDevice_getStreamMTU(void *, void *)', handle, this.stream)) || 65_536;
    this.info = {
      name: [driverKey, device.found.serial].filter(Boolean).join(' '),
      serial: device.found.serial || undefined,
      kind: DRIVERS.includes(driver) ? driver.title : undefined,
      sampleRateHz: settings.sampleRateHz,
      format,
      fullScale,
      rail: format === 'ci16_le' ? driver.railCounts : undefined,
      fewerBits: fewerBits(driver, settings.sampleRateHz),
      blockSamples: mtu,
      tuning: ranges.length > 0 ? span(ranges) : { lowHz: 0, highHz: Number.MAX_SAFE_INTEGER },
      gain,
      filter,
      clockHz: driver.clockHz,
      transport: isRemote ? { ...cautiousTransport(mtu), settleS: NETWORK_SETTLE_S } : driver.transport(mtu),
    };
    if (!driver.calibratesAtStart) this.start();
  }

  /** The stream runs on through every retune: stopping and starting it is slow, and can hang. */
  private start(): void {
    const { device, driver, settings } = this;
    const activate = 'int SoapySDRDevice_activateStream(void *, void *, int, long long, size_t)';
    if (device.soapy.call(activate, device.handle, this.stream, 0, 0, 0) !== 0)
      throw new Error(`the receiver's stream did not start: ${device.soapy.lastError()}`);
    this.isStarted = true;
    setStages(
      device,
      Object.entries(settings.fixedStages ?? {}).filter(([stage]) => driver.setWhileStreaming?.includes(stage)),
    );
  }

  tune(centerHz: number): boolean {
    const { device } = this;
    // Correcting the request works with every driver; most have no correction of their own, and say nothing.
    const requestHz = centerHz / (1 + (this.settings.ppm ?? 0) / 1e6);
    const part = this.driver.frequencyComponent;
    const status = part
      ? device.channel('int', 'setFrequencyComponent', 'const char *, double, void *', part, requestHz, null)
      : device.channel('int', 'setFrequency', 'double, void *', requestHz, null);
    const actualHz = part
      ? device.channel('double', 'getFrequencyComponent', 'const char *', part)
      : device.channel('double', 'getFrequency');
    // A driver that cannot read its frequency back reports 0.
    return status === 0 && (actualHz === 0 || Math.abs(actualHz - requestHz) <= TUNING_TOLERANCE_HZ);
  }

  setGain(gainDb: number): void {
    const stage = this.steppedStage;
    if (stage) this.device.set('setGainElement', 'const char *, double', stage, gainDb);
    else this.device.set('setGain', 'double', gainDb);
    // The first gain follows the first tuning.
    if (!this.isStarted) this.start();
  }

  async read(into: Uint8Array, timeoutMs: number): Promise<number | 'overflow'> {
    const { soapy, handle } = this.device;
    const { blockSamples, format } = this.info;
    // Always a whole MTU: a HackRF garbles the rest of a part-read buffer.
    const count = soapy.call(READ, handle, this.stream, [addressOf(into)], blockSamples, [0], [0], timeoutMs * 1000);
    if (count === STATUS.timeout) return 0;
    if (count === STATUS.overflow || count === STATUS.corruption) return 'overflow';
    if (count < 0)
      throw new Error(
        `the receiver's stream failed: ${soapy.call<string>('const char *SoapySDR_errToStr(int)', count)}`,
      );
    this.hasRead ||= count > 0;
    return Math.min(count, blockSamples) * SAMPLE_BYTES[format];
  }

  close(): void {
    // Deactivating before the first read can hang for ever. The end of the process frees the device too.
    if (!this.hasRead) return;
    const { soapy, handle } = this.device;
    soapy.call('int SoapySDRDevice_deactivateStream(void *, void *, int, long long)', handle, this.stream, 0, 0);
    soapy.call('int SoapySDRDevice_closeStream(void *, void *)', handle, this.stream);
    this.device.close();
  }
}

export function openSoapy(settings: SoapySettings): Receiver {
  return new SoapyReceiver(settings);
}
