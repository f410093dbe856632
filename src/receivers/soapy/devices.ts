import { DRIVERS } from '../drivers/registry.js';
import { SoapyLibrary } from './library.js';

export interface DeviceListing {
  abi: string;
  /** The drivers that installed modules provide. */
  drivers: string[];
  /** Those that were searched. */
  searched: string[];
  /** The arguments that open each device that was found. */
  devices: Record<string, string>[];
}

/** Drivers that look on USB only. Others search by network broadcast or offer sound cards, and must be asked for. */
const LOCAL_DRIVERS = [...DRIVERS.flatMap(({ name, isLocal }) => (isLocal ? name : [])), 'airspyhf', 'miri'];

export function installedDrivers(soapy: SoapyLibrary): string[] {
  soapy.call('void SoapySDR_loadModules()');
  const modules = soapy.strings('void *SoapySDR_listModules(_Out_ size_t *)');
  return modules.flatMap((path) =>
    Object.keys(soapy.kwargs('SoapyKwargs SoapySDR_getLoaderResult(const char *)', path)),
  );
}

export function findDevices(soapy: SoapyLibrary, args: string): Record<string, string>[] {
  return soapy.kwargsList('void *SoapySDRDevice_enumerateStrArgs(const char *, _Out_ size_t *)', args);
}

/** Searches with each of the drivers, or with the installed local ones if none is given. */
export function listDevices(wanted: string[]): DeviceListing {
  const soapy = new SoapyLibrary();
  const drivers = installedDrivers(soapy);
  const searched = wanted.length > 0 ? wanted : drivers.filter((driver) => LOCAL_DRIVERS.includes(driver));
  return {
    abi: soapy.version,
    drivers,
    searched,
    devices: searched.flatMap((driver) => findDevices(soapy, `driver=${driver}`)),
  };
}
