import type { MaskWindow } from '../mask/mask.js';
import type { WindowResult } from '../verdict/types.js';
import type { Cycle, StationResult } from './cycle.js';
import { withFindingsWorking } from './kept-working.js';
import type { Layouts } from './layouts.js';

const MASK_FIELDS = new Set<string>([
  'lowHz',
  'highHz',
  'bandwidthHz',
  'limitDbm',
  'element',
  'table',
  'per',
  'overridden',
] satisfies (keyof MaskWindow)[]);

interface StoredStation extends Omit<StationResult, 'windows'> {
  /** The layout that holds its mask; and for each window, the one that holds its outcome. */
  mask: number;
  outcomes: number[];
  /** What changes from cycle to cycle, by field, which compresses far better. Null where a window lacks the field. */
  columns: Record<string, unknown[]>;
}

interface StoredCycle extends Omit<Cycle, 'timeMs' | 'stations' | 'spectrum' | 'moreSpectra'> {
  /** Their codes are in Base64. */
  moreSpectra?: (Omit<NonNullable<Cycle['spectrum']>, 'codes'> & { codes: string })[];
  stations: StoredStation[];
  spectrum?: Omit<NonNullable<Cycle['spectrum']>, 'codes'>;
}

/**
 * Turns cycles into few bytes, and back. It sorts a window's fields by their values, so it keeps any new one too.
 * Only findings keep their working.
 */
export class CycleCodec {
  constructor(private readonly layouts: Layouts) {}

  /** JSON, a line feed, and the spectrum's codes. */
  encode({ timeMs: _time, stations, spectrum, moreSpectra, ...rest }: Cycle): Buffer {
    const stored: StoredCycle = {
      ...rest,
      spectrum: spectrum && { lowHz: spectrum.lowHz, highHz: spectrum.highHz, topDb: spectrum.topDb },
      moreSpectra: moreSpectra?.map((line) => ({ ...line, codes: Buffer.from(line.codes).toString('base64') })),
      stations: stations.map((station) => this.stored(station)),
    };
    return Buffer.concat([Buffer.from(`${JSON.stringify(stored)}\n`), spectrum?.codes ?? Buffer.alloc(0)]);
  }

  /** Builds the windows only of the stations that are wanted. */
  decode(timeMs: number, bytes: Buffer, wanted: (station: string) => boolean = () => true): Cycle {
    const end = bytes.indexOf(10);
    const { stations, spectrum, moreSpectra, ...rest }: StoredCycle = JSON.parse(bytes.toString('utf8', 0, end));
    return {
      timeMs,
      ...rest,
      ...(spectrum && { spectrum: { ...spectrum, codes: new Uint8Array(bytes.subarray(end + 1)) } }),
      ...(moreSpectra && {
        moreSpectra: moreSpectra.map((line) => ({ ...line, codes: new Uint8Array(Buffer.from(line.codes, 'base64')) })),
      }),
      stations: stations.filter(({ id }) => wanted(id)).map((station) => this.restored(station)),
    };
  }

  private stored({ windows, ...rest }: StationResult): StoredStation {
    const mask: object[] = [];
    const columns: StoredStation['columns'] = {};
    // The margin follows from the level and the limit.
    const outcomes = withFindingsWorking(windows).map(({ marginDb: _margin, ...window }, index) => {
      const [limits, outcome]: Record<string, unknown>[] = [{}, {}];
      for (const [field, value] of Object.entries(window)) {
        if (value === undefined) continue;
        if (MASK_FIELDS.has(field)) limits[field] = value;
        else if (value === null || typeof value === 'string') outcome[field] = value;
        else {
          columns[field] ??= windows.map(() => null);
          columns[field][index] = value;
        }
      }
      mask.push(limits);
      return this.layouts.idOf(outcome);
    });
    return { ...rest, mask: this.layouts.idOf(mask), outcomes, columns };
  }

  private restored({ mask, outcomes, columns, ...rest }: StoredStation): StationResult {
    const entries = Object.entries(columns);
    const windows = this.layouts.lookUp<MaskWindow[]>(mask).map((limits, index) => {
      const window: WindowResult = Object.assign(
        { eirpDbm: null, marginDb: null },
        limits,
        this.layouts.lookUp<Pick<WindowResult, 'verdict' | 'reason'>>(outcomes[index]),
      );
      for (const [column, values] of entries)
        if (values[index] !== null) Object.assign(window, { [column]: values[index] });
      if (window.eirpDbm !== null && window.limitDbm !== null)
        window.marginDb = Math.round(100 * (window.limitDbm - window.eirpDbm)) / 100 + 0;
      return window;
    });
    return { ...rest, windows };
  }
}
