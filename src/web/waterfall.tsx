import type { JSX } from 'preact';
import { useEffect, useMemo, useRef } from 'preact/hooks';
import type { Period } from '../store/history.js';
import type { Waterfall as Lines } from '../store/views.js';
import { MHZ, middleHz, type Range, span } from '../units.js';
import { useApi } from './api.js';
import { Fault } from './parts.js';
import { periodQuery, shortTime } from './time.js';

const [WIDTH, HEIGHT] = [800, 240];

/** Bare noise must look dark, and not like a band that is full of signal. */
const LEAST_RANGE_DB = 20;

/** From dark to light, so that it reads in grey too. */
const RAMP = [
  [12, 14, 48],
  [44, 66, 138],
  [32, 144, 140],
  [134, 204, 84],
  [253, 240, 150],
];

function shade(share: number): string {
  const at = Math.max(0, Math.min(0.9999, share)) * (RAMP.length - 1);
  const [from, to] = [RAMP[Math.floor(at)], RAMP[Math.floor(at) + 1]];
  return `rgb(${from.map((value, part) => Math.round(value + (to[part] - value) * (at % 1)))})`;
}

const SHADES = Array.from({ length: 64 }, (_, step) => shade(step / 63));

function decode({ lines }: Lines): {
  rows: (Lines['lines'][number] & { levels: number[] })[];
  lowDb: number;
  highDb: number;
} {
  const rows = lines.map((line) => ({
    ...line,
    levels: Array.from(atob(line.codes), (char) =>
      char === '\0' ? Number.NaN : line.topDb - (255 - char.charCodeAt(0)) / 2,
    ),
  }));
  const sorted = Float32Array.from(rows.flatMap((row) => row.levels.filter(Number.isFinite))).sort();
  const lowDb = Math.floor(sorted[Math.floor(sorted.length / 50)] ?? 0);
  return { rows, lowDb, highDb: Math.max(lowDb + LEAST_RANGE_DB, Math.ceil(sorted.at(-1) ?? 0)) };
}

/** Spectra over a period, the newest on top. `cycleS` is how long one cycle lasts. */
export function Waterfall({
  period,
  cycleS,
  unit,
  subject,
  about,
}: {
  period: Period;
  cycleS: number;
  unit: string;
  subject: string;
  /** Chooses among the bands that the probe watches. */
  about?: Range;
}): JSX.Element {
  const near = about ? `&nearHz=${middleHz(about)}` : '';
  const { data, fault } = useApi<Lines>(
    `waterfall?${periodQuery(period)}&lines=${HEIGHT}${near}`,
    undefined,
    subject + near,
  );
  const canvas = useRef<HTMLCanvasElement>(null);
  const decoded = useMemo(() => data && decode(data), [data]);
  const range = decoded?.rows.length ? span(decoded.rows) : undefined;
  useEffect(() => {
    const context = canvas.current?.getContext('2d');
    if (!context || !decoded || !range || !data) return;
    const { rows, lowDb, highDb } = decoded;
    const x = (hz: number): number => Math.round((WIDTH * (hz - range.lowHz)) / (range.highHz - range.lowHz));
    const y = (timeMs: number): number => Math.round((HEIGHT * (period.toMs - timeMs)) / (period.toMs - period.fromMs));
    context.clearRect(0, 0, WIDTH, HEIGHT);
    rows.forEach(({ timeMs, lowHz, highHz, levels }, index) => {
      // A line reaches back to the one before it, unless there is a gap in the record.
      const longestMs = 2000 * Math.max(data.stepS, cycleS);
      const lastedMs = timeMs - (rows[index - 1]?.timeMs ?? 0);
      const height = Math.max(1, y(timeMs - (lastedMs <= longestMs ? lastedMs : longestMs / 2)) - y(timeMs));
      levels.forEach((db, point) => {
        if (Number.isNaN(db)) return;
        const [left, right] = [point, point + 1].map((edge) => x(lowHz + ((highHz - lowHz) * edge) / levels.length));
        context.fillStyle = SHADES[Math.max(0, Math.round((63 * (db - lowDb)) / (highDb - lowDb)))];
        context.fillRect(left, y(timeMs), right - left, height);
      });
    });
  }, [decoded]);
  if (!decoded || !range)
    return fault ? (
      <Fault text={fault} />
    ) : (
      <p class="quiet">
        {data ? 'No spectrum is kept for this period. Spectra go when cycles are thinned to summaries.' : 'Loading…'}
      </p>
    );
  const stepMHz = range.highHz - range.lowHz > 40 * MHZ ? 10 : 5;
  const ticks = Array.from(
    { length: 60 },
    (_, index) => (Math.ceil(range.lowHz / MHZ / stepMHz) + index) * stepMHz,
  ).filter((mhz) => mhz * MHZ < range.highHz - MHZ);
  return (
    <figure class="waterfall">
      <div class="times">
        {[period.toMs, (period.fromMs + period.toMs) / 2, period.fromMs].map((timeMs) => (
          <span key={timeMs}>{shortTime(timeMs, period)}</span>
        ))}
      </div>
      <canvas
        ref={canvas}
        width={WIDTH}
        height={HEIGHT}
        role="img"
        aria-label="Waterfall of the received level, the newest on top"
      />
      <div class="ticks">
        {ticks.map((mhz) => (
          <span key={mhz} style={{ left: `${(100 * (mhz * MHZ - range.lowHz)) / (range.highHz - range.lowHz)}%` }}>
            {mhz}
          </span>
        ))}
      </div>
      <figcaption>
        <span>
          All that was received, from any source: MHz across, UTC down, and brighter for stronger. Blank where nothing
          was measured.
        </span>
        <span>
          {decoded.lowDb}{' '}
          <i class="ramp" style={{ background: `linear-gradient(90deg, ${RAMP.map((rgb) => `rgb(${rgb})`)})` }} />{' '}
          {decoded.highDb} {unit} per MHz
        </span>
      </figcaption>
    </figure>
  );
}
