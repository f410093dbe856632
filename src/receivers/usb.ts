// What Linux shows of USB receivers, and of the processes that hold them. `root` is where /sys, /dev and /proc are.
import { accessSync, constants, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Driver } from './drivers/driver.js';
import { DRIVERS } from './drivers/registry.js';

interface UsbReceiver {
  driver: Driver;
  /** Its file under /dev/bus/usb. */
  node: string;
  mayOpen: boolean;
  /** The kernel driver that has claimed it. `usbfs` stands for a program. */
  claimedBy: string | undefined;
}

interface RunningProcess {
  pid: number;
  parentPid: number;
  command: string[];
}

/** Devices and processes come and go, and other users' are partly closed to us. */
function tried<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

const entries = (folder: string): string[] => tried(() => readdirSync(folder)) ?? [];
const text = (...path: string[]): string => tried(() => readFileSync(join(...path), 'utf8'))?.trim() ?? '';

export function usbReceivers(root = '/'): UsbReceiver[] {
  const devices = join(root, 'sys/bus/usb/devices');
  return entries(devices).flatMap((entry) => {
    const read = (name: string): string => text(devices, entry, name);
    const driver = DRIVERS.find(({ usbIds }) => usbIds.includes(`${read('idVendor')}:${read('idProduct')}`));
    if (!driver) return [];
    const node = join('/dev/bus/usb', read('busnum').padStart(3, '0'), read('devnum').padStart(3, '0'));
    const mayOpen = tried(() => accessSync(join(root, node), constants.R_OK | constants.W_OK) ?? true) ?? false;
    const claimedBy = tried(() => basename(readlinkSync(join(devices, `${entry}:1.0`, 'driver'))));
    return { driver, node, mayOpen, claimedBy };
  });
}

export function runningProcesses(root = '/'): RunningProcess[] {
  return entries(join(root, 'proc'))
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => ({
      pid: Number(pid),
      parentPid: Number(/^PPid:\s*(\d+)/m.exec(text(root, 'proc', pid, 'status'))?.[1]),
      command: text(root, 'proc', pid, 'cmdline').split('\0'),
    }));
}

export function hasOpen({ pid }: RunningProcess, node: string, root = '/'): boolean {
  const folder = join(root, 'proc', String(pid), 'fd');
  return entries(folder).some((fd) => tried(() => readlinkSync(join(folder, fd))) === node);
}
