import { binCenterHz, type Spectrum } from '../../dsp/spectrum.js';
import { round, toDb } from '../../units.js';

interface ExchangeHeader {
  location: string;
  latitude?: number;
  longitude?: number;
  antenna?: string;
  unit: string;
  /** The bandwidth that the levels are stated in. */
  bandwidthHz: number;
  startMs: number;
  scanS: number;
  peakDetector: boolean;
  note: string;
}

/** `52.10.04N`: degrees, minutes and seconds. */
function degrees(value: number | undefined, digits: number, signs: string): string {
  if (value === undefined) return '';
  const seconds = Math.round(Math.abs(value) * 3600);
  const parts = [
    String(Math.floor(seconds / 3600)).padStart(digits, '0'),
    ...[Math.floor(seconds / 60) % 60, seconds % 60].map((part) => String(part).padStart(2, '0')),
  ];
  return parts.join('.') + signs[value < 0 ? 1 : 0];
}

/** A spectrum as an ITU-R SM.1809 file of one scan. A bin without a level is written as `nan`. */
export function exchangeText(spectrum: Spectrum, header: ExchangeHeader): string {
  const { power, binHz } = spectrum;
  const [date, time] = new Date(header.startMs).toISOString().split(/[T.]/);
  const kHz = (hz: number): number => round(hz / 1000, 6);
  const fields = {
    FileType: 'Common Exchange Format 2.0',
    LocationName: header.location,
    Latitude: degrees(header.latitude, 2, 'NS'),
    Longitude: degrees(header.longitude, 3, 'EW'),
    FreqStart: kHz(binCenterHz(spectrum, 0)),
    FreqStop: kHz(binCenterHz(spectrum, power.length - 1)),
    AntennaType: header.antenna ?? 'unknown',
    FilterBandwidth: kHz(header.bandwidthHz),
    LevelUnits: header.unit,
    Date: date,
    DataPoints: power.length,
    ScanTime: round(header.scanS, 3),
    Detector: header.peakDetector ? 'Peak' : 'RMS',
    Note: header.note,
  };
  const lines = Object.entries(fields).map(([name, value]) => `${name} ${String(value).replace(/[\s;]+/g, ' ')}`);
  const levels = Array.from(power, (value) =>
    value > 0 ? toDb((value * header.bandwidthHz) / binHz).toFixed(2) : 'nan',
  );
  return `${lines.join('\n')}\n\n${time},${levels.join(',')}\n`;
}
