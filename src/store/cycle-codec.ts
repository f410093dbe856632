import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { MaskWindow } from '../mask/mask.js';
import type { WindowResult } from '../verdict/types.js';
import type { Cycle } from './cycle.js';
import { type Blob, bytesOf, type Database } from './database.js';

/** The fields of a window that change from cycle to cycle. They are stored by column, which compresses far better. */
const COLUMNS = [
  'eirpDbm',
  'floorDbm',
  'uncertaintyDb',
  'revisitS',
  'observedShare',
  'leastDbm',
  'emission',
  'confirmed',
] as const;

type Outcome = Pick<WindowResult, 'verdict' | 'reason' | 'advice'>;

interface StoredStation {
  id: string;
  /** The row in `layouts` that holds its mask; and for each window, the row that holds its outcome. */
  mask: number;
  outcomes: number[];
  columns: Partial<Record<(typeof COLUMNS)[number], unknown[]>>;
}

interface StoredCycle extends Omit<Cycle, 'timeMs' | 'stations' | 'spectrum'> {
  stations: StoredStation[];
  spectrum?: Omit<NonNullable<Cycle['spectrum']>, 'codes'>;
}

/** Small buffers: zlib's defaults would take far more memory than these bodies have bytes. */
const ZLIB = { chunkSize: 4096 };

export const pack = (text: string | Uint8Array): Buffer => deflateRawSync(text, ZLIB);
export const unpack = (blob: Blob): Buffer => inflateRawSync(bytesOf(blob), ZLIB);

/** Packs cycles. What repeats, the masks and the wording of outcomes, is stored once in `layouts`. */
export class CycleCodec {
  private readonly ids = new Map<string, number>();
  private readonly values = new Map<number, unknown>();

  constructor(private readonly db: Database) {}

  /** Call after a rollback, which may have taken new layouts with it. */
  forget(): void {
    this.ids.clear();
    this.values.clear();
  }

  /** JSON, a line feed, and the spectrum's codes. */
  encode({ timeMs: _time, stations, spectrum, ...rest }: Cycle): Buffer {
    const stored: StoredCycle = {
      ...rest,
      spectrum: spectrum && { lowHz: spectrum.lowHz, highHz: spectrum.highHz, topDb: spectrum.topDb },
      stations: stations.map(({ id, windows }) => {
        const mask = windows.map(({ lowHz, highHz, bandwidthHz, limitDbm, element, table, per, overridden }) => ({
          lowHz,
          highHz,
          bandwidthHz,
          limitDbm,
          element,
          table,
          per,
          overridden,
        }));
        const used = COLUMNS.filter((column) => windows.some((window) => window[column] !== undefined));
        return {
          id,
          mask: this.idOf(mask),
          outcomes: windows.map(({ verdict, reason, advice }) => this.idOf({ verdict, reason, advice })),
          columns: Object.fromEntries(used.map((column) => [column, windows.map((window) => window[column] ?? null)])),
        };
      }),
    };
    return pack(Buffer.concat([Buffer.from(`${JSON.stringify(stored)}\n`), spectrum?.codes ?? Buffer.alloc(0)]));
  }

  /** Builds the windows only of the stations that are wanted. */
  decode(timeMs: number, body: Blob, wanted: (station: string) => boolean = () => true): Cycle {
    const bytes = unpack(body);
    const end = bytes.indexOf(10);
    const { stations, spectrum, ...rest }: StoredCycle = JSON.parse(bytes.toString('utf8', 0, end));
    return {
      timeMs,
      ...rest,
      ...(spectrum && { spectrum: { ...spectrum, codes: new Uint8Array(bytes.subarray(end + 1)) } }),
      stations: stations
        .filter(({ id }) => wanted(id))
        .map((station) => ({ id: station.id, windows: this.windowsOf(station) })),
    };
  }

  private windowsOf({ mask, outcomes, columns }: StoredStation): WindowResult[] {
    const entries = Object.entries(columns);
    return this.valueOf<MaskWindow[]>(mask).map((limits, index) => {
      const window: WindowResult = Object.assign(
        { eirpDbm: null, marginDb: null },
        limits,
        this.valueOf<Outcome>(outcomes[index]),
      );
      for (const [column, values] of entries)
        if (values[index] !== null) Object.assign(window, { [column]: values[index] });
      if (window.eirpDbm !== null && window.limitDbm !== null)
        window.marginDb = Math.round(100 * (window.limitDbm - window.eirpDbm)) / 100 + 0;
      return window;
    });
  }

  private idOf(value: unknown): number {
    const body = JSON.stringify(value);
    let id = this.ids.get(body);
    if (id === undefined) {
      this.db.run('INSERT OR IGNORE INTO layouts (body) VALUES (?)', body);
      id = this.db.number('SELECT id FROM layouts WHERE body = ?', body);
      this.ids.set(body, id);
    }
    return id;
  }

  private valueOf<Value>(id: number): Value {
    if (!this.values.has(id))
      this.values.set(
        id,
        JSON.parse(this.db.get<{ body: string }>('SELECT body FROM layouts WHERE id = ?', id)?.body ?? 'null'),
      );
    return this.values.get(id) as Value;
  }
}
