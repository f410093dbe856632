import type { ReceiverKind } from '../../config/template.js';

export const RECEIVERS = [
  'rtlsdr',
  'hackrf',
  'airspy',
  'sdrplay',
  'plutosdr',
  'lime',
  'bladerf',
  'usrp',
  'rtl_tcp',
  'simulator',
] as const;

/** Each has a flag of its name, which takes an address. */
export const OUTPUT_KINDS = ['webhook', 'email', 'mqtt', 'alertmanager', 'influx', 'heartbeat'] as const;
export type OutputKind = (typeof OUTPUT_KINDS)[number];

export interface InitFlags extends Partial<Record<OutputKind, string[]>> {
  id?: string;
  country?: string;
  receiver?: ReceiverKind;
  device?: string;
  survey?: string | boolean;
  station?: string[];
  watch?: boolean;
  testAlert?: boolean;
  ask: boolean;
  try: boolean;
}
