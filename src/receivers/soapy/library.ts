import koffi from 'koffi';
import { InputError, messageOf } from '../../errors.js';

export const RX = 1;

/** An address in the library's memory. */
export type Pointer = bigint | null;

export interface SoapyRange {
  minimum: number;
  maximum: number;
  step: number;
}

interface Kwargs {
  size: number;
  keys: Pointer;
  vals: Pointer;
}

const LIBRARY_NAMES = [
  'libSoapySDR.so.0.8',
  'libSoapySDR.so.0.8-3',
  'libSoapySDR.so',
  'libSoapySDR.dylib',
  'libSoapySDR.so.0.7',
];
const INSTALL = 'Install it, on Debian with: sudo apt-get install --no-install-recommends libsoapysdr0.8';
const PR_SET_PDEATHSIG = 1;
const SIGKILL = 9;

const RANGE = koffi.struct('SoapyRange', { minimum: 'double', maximum: 'double', step: 'double' });
const KWARGS = koffi.struct('SoapyKwargs', { size: 'size_t', keys: 'void *', vals: 'void *' });

function load(): ReturnType<typeof koffi.load> {
  const override = process.env.BEMWATCH_SOAPY_LIBRARY;
  let first: unknown;
  for (const name of override ? [override] : LIBRARY_NAMES) {
    try {
      // Modules look for the library's symbols in the global scope.
      return koffi.load(name, { global: true });
    } catch (error) {
      first ??= error;
    }
  }
  throw new InputError(`libSoapySDR could not be loaded (${messageOf(first)}). ${INSTALL}`);
}

/** A process that hangs in a driver cannot notice that its parent has died, and would hold the device for ever. */
function dieWithParent(): void {
  if (process.platform === 'linux') koffi.load(null).func('int prctl(int, unsigned long)')(PR_SET_PDEATHSIG, SIGKILL);
}

/** SoapySDR's C API, with its memory and error conventions taken care of. */
export class SoapyLibrary {
  private readonly library = load();
  private readonly bound = new Map<string, (...args: unknown[]) => unknown>();
  readonly version: string;

  constructor() {
    dieWithParent();
    this.version = this.call<string>('const char *SoapySDR_getABIVersion()');
    // In 0.7, setupStream has another signature under the same name.
    if (!/^0\.8($|-)/.test(this.version))
      throw new InputError(`libSoapySDR has ABI ${this.version}, and bemwatch needs 0.8. ${INSTALL}`);
  }

  /** Calls a function, given by its C prototype. */
  call<Result = number>(prototype: string, ...args: unknown[]): Result {
    let bound = this.bound.get(prototype);
    if (!bound) {
      bound = this.library.func(prototype) as (...args: unknown[]) => unknown;
      this.bound.set(prototype, bound);
    }
    return bound(...args) as Result;
  }

  /** The message of the last call's exception. Any further call clears it. */
  lastError(): string {
    return this.call<string>('const char *SoapySDRDevice_lastError()') || 'no reason given';
  }

  /** Reads and frees a string. */
  takeString(pointer: Pointer): string {
    if (!pointer) return '';
    const text = koffi.decode(pointer, 'char', -1) as string;
    this.free(pointer);
    return text;
  }

  /** Calls a function whose last argument receives the length of the list that it returns. */
  private list(prototype: string, args: unknown[]): [Pointer, number] {
    const length = [0];
    const pointer = this.call<Pointer>(prototype, ...args, length);
    return [pointer, pointer ? Number(length[0]) : 0];
  }

  strings(prototype: string, ...args: unknown[]): string[] {
    const [pointer, length] = this.list(prototype, args);
    const strings = this.readStrings(pointer, length);
    this.call('void SoapySDRStrings_clear(_Inout_ void **, size_t)', [pointer], length);
    return strings;
  }

  ranges(prototype: string, ...args: unknown[]): SoapyRange[] {
    const [pointer, length] = this.list(prototype, args);
    const ranges = length > 0 ? (koffi.decode(pointer, RANGE, length) as SoapyRange[]) : [];
    this.free(pointer);
    return ranges;
  }

  kwargsList(prototype: string, ...args: unknown[]): Record<string, string>[] {
    const [pointer, length] = this.list(prototype, args);
    const list =
      length > 0 ? (koffi.decode(pointer, KWARGS, length) as Kwargs[]).map((kwargs) => this.readKwargs(kwargs)) : [];
    this.call('void SoapySDRKwargsList_clear(void *, size_t)', pointer, length);
    return list;
  }

  kwargs(prototype: string, ...args: unknown[]): Record<string, string> {
    const kwargs = this.call<Kwargs>(prototype, ...args);
    const entries = this.readKwargs(kwargs);
    this.call('void SoapySDRKwargs_clear(SoapyKwargs *)', kwargs);
    return entries;
  }

  /** Lends the entries to a call, in the library's own memory. */
  withKwargs<Result>(entries: Readonly<Record<string, string>>, use: (kwargs: Kwargs) => Result): Result {
    const markup = Object.entries(entries).map((entry) => entry.join('='));
    const kwargs = this.call<Kwargs>('SoapyKwargs SoapySDRKwargs_fromString(const char *)', markup.join(','));
    try {
      return use(kwargs);
    } finally {
      this.call('void SoapySDRKwargs_clear(SoapyKwargs *)', kwargs);
    }
  }

  private readKwargs({ size, keys, vals }: Kwargs): Record<string, string> {
    const values = this.readStrings(vals, Number(size));
    return Object.fromEntries(this.readStrings(keys, Number(size)).map((key, index) => [key, values[index]]));
  }

  private readStrings(pointer: Pointer, length: number): string[] {
    return length > 0 ? (koffi.decode(pointer, 'const char *', length) as string[]) : [];
  }

  private free(pointer: Pointer): void {
    this.call('void SoapySDR_free(void *)', pointer);
  }
}

export const addressOf = (bytes: Uint8Array): bigint => koffi.address(bytes);
