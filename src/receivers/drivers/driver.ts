// What is known of a driver. The values come from its source, and none has been checked on hardware.
import type { AnalogFilter } from '../../measurement/stitching/passband.js';
import type { GainLaw, Transport } from '../receiver.js';

export interface Driver {
  /** As users call the receiver. */
  title: string;
  /** Its name after `driver=`. */
  name: string;
  /** What `getDriverKey` gives. Behind SoapyRemote that is still the real driver's. */
  key: RegExp;
  /** How to get its module. */
  install: string;
  /** The firmware or FPGA images that the host must load into it: how to get them, and what it says without them. */
  images?: { install: string; saysMissing: RegExp };
  /** Whether a search for it keeps to USB. Others broadcast on the network. */
  isLocal: boolean;
  /** Vendor and product, as in sysfs. */
  usbIds: readonly string[];
  usualRateHz: number;
  /** What its maker states for the usual model. An open receiver says for itself. */
  usualTuningMHz?: readonly [low: number, high: number];
  /** The filter that is asked for at that rate, where the driver's own choice is too wide. */
  usualFilterHz?: number;
  /** The bits of a sample, where a higher rate leaves fewer. */
  bitsAt?(sampleRateHz: number): number;
  /** The module echoes any rate, so only those that it lists are taken. */
  echoesRate?: boolean;
  /** The count at which the converter clips, where the module reports a higher full scale. */
  railCounts?: number;
  /** The filter that is asked for, as a share of the sample rate. Left out, the driver chooses. */
  filterShare?: number;
  /** The filter's response. Its corner is a share of the filter's width. */
  filter?: Omit<AnalogFilter, 'cornerHz'> & { cornerShare: number };
  /** By stage. `overall` is for a gain without a stage. */
  gainLaws: Readonly<Record<string, GainLaw>>;
  /** The stage that stands in for an overall gain which does not work. */
  overallStage?: string;
  /** Stages that reach the hardware only while it streams. */
  setWhileStreaming?: readonly string[];
  /** Tune this part alone, and not the whole chain. */
  frequencyComponent?: string;
  biasTee?: { key: string; readsBack: boolean };
  /** It calibrates itself when its stream starts, for the tuning and the gain that it has then. */
  calibratesAtStart?: boolean;
  /** Arguments to open it with, by what the user and the search say of the device. The user's own come first. */
  deviceArgs?(known: Readonly<Record<string, string>>): Record<string, string>;
  streamArgs?: Readonly<Record<string, string>>;
  /** Its queue, given the MTU of its stream. */
  transport(mtuSamples: number): Transport;
  /** A clock whose harmonics show as spurs at every tuning. */
  clockHz?: number;
  /** A kernel module that claims the device for itself. */
  kernelModule?: string;
  /** What the driver says when another process has the device, and when this user may not open it. */
  saysBusy?: RegExp;
  saysDenied?: RegExp;
}

export const debianModule = (name: string): string =>
  `On Debian: sudo apt-get install --no-install-recommends soapysdr0.8-module-${name}`;

/** All that must be installed to use the receiver. */
export const installHint = ({ install, images }: Driver): string =>
  images ? `${install}. ${images.install}` : install;

/** For a stage that its data sheet gives in decibels. The error of a 6 dB step is our estimate. */
export const IN_DECIBELS: GainLaw = { sigmaDb: 1 };

/** A law from the gain at each whole setting from 0 up. */
export const byIndex = (gainsDb: readonly number[]): GainLaw['steps'] =>
  gainsDb.map((gainDb, setting) => ({ setting, gainDb }));
