import type { JSX } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { ProbeRow } from '../../api/desk-shapes.js';
import { counted } from '../../wording/verdicts.js';
import { sign } from '../parts.js';
import { navigate } from '../router.js';
import type { Ring } from './borders.js';
import { probePath, STATE_ORDER, STATES } from './states.js';

const KM_PER_DEGREE = 111.2;

/** The borders are too coarse for a closer view. */
const LEAST_DEGREES = 0.2;

/** More names than this would cover each other. */
const MOST_NAMED = 40;

type Placed = ProbeRow & { latitude: number; longitude: number };

const isPlaced = (one: ProbeRow): one is Placed =>
  one.latitude !== null && one.longitude !== null && Math.abs(one.latitude) < 85 && Math.abs(one.longitude) <= 180;

/** Equidistant about the probes' middle, which is close enough for a country. */
function viewOf(
  probes: readonly Placed[],
  width: number,
  height: number,
): { at(longitude: number, latitude: number): number[]; pixelsPerKm: number; key: string } {
  const extent = (values: number[]): number[] => [
    (Math.min(...values) + Math.max(...values)) / 2,
    Math.max(...values) - Math.min(...values),
  ];
  const [[north, tall], [east, wide]] = [
    extent(probes.map((one) => one.latitude)),
    extent(probes.map((one) => one.longitude)),
  ];
  const narrowing = Math.cos((north * Math.PI) / 180);
  const scale =
    0.75 * Math.min(height / Math.max(tall, LEAST_DEGREES), width / Math.max(wide * narrowing, LEAST_DEGREES));
  return {
    at: (longitude, latitude) => [
      width / 2 + scale * narrowing * (longitude - east),
      height / 2 - scale * (latitude - north),
    ],
    pixelsPerKm: scale / KM_PER_DEGREE,
    key: `${north} ${east} ${scale} ${width}`,
  };
}

export function ProbeMap({ probes }: { probes: readonly ProbeRow[] }): JSX.Element {
  const [rings, setRings] = useState<Ring[]>([]);
  // Without its borders, the map still shows where the probes are.
  useEffect(
    () =>
      void import('./borders.js').then(
        ({ RINGS }) => setRings(RINGS),
        () => {},
      ),
    [],
  );
  const [width, height] = [Math.min(1254, innerWidth - 40), 420];
  // The worst are drawn last, and so on top.
  const placed = probes.filter(isPlaced).sort((a, b) => STATE_ORDER.indexOf(b.state) - STATE_ORDER.indexOf(a.state));
  const { at, pixelsPerKm, key } = viewOf(placed, width, height);
  const land = useMemo(() => {
    const drawn = rings.map((ring) => ring.map((point) => at(...point)));
    const crosses = (points: number[][], axis: number, size: number): boolean =>
      points.some((point) => point[axis] > 0) && points.some((point) => point[axis] < size);
    return drawn
      .filter((points) => crosses(points, 0, width) && crosses(points, 1, height))
      .map((points) => `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join('L')}Z`)
      .join('');
  }, [rings, key]);
  const lacking = probes.length - placed.length;
  const note =
    lacking > 0 && `Not shown: ${counted(lacking, 'probe')} whose probe.latitude and probe.longitude are not known.`;
  if (placed.length === 0) return <p class="quiet">{note}</p>;
  const barKm = 10 ** Math.floor(Math.log10(width / 3 / pixelsPerKm));
  const names: number[][] = [];
  return (
    <figure>
      <svg class="map" viewBox={`0 0 ${width} ${height}`} aria-label="The probes on a map">
        <title>The probes on a map</title>
        <path class="land" d={land} />
        {placed.map(({ key, name, state, longitude, latitude }) => {
          const [[x, y], [tone, label]] = [at(longitude, latitude), STATES[state]];
          let nameY = y + 4;
          while (
            placed.length <= MOST_NAMED &&
            names.some(([a, b]) => Math.abs(a - x) < 80 && Math.abs(b - nameY) < 14)
          )
            nameY += 7;
          names.push([x, nameY]);
          const follow = (event: MouseEvent): void => {
            event.preventDefault();
            navigate(probePath(key));
          };
          return (
            <a key={key} href={probePath(key)} class={tone} tabindex={-1} onClick={follow}>
              <title>{`${key}${name ? ` (${name})` : ''}: ${label}`}</title>
              <circle cx={x} cy={y} r={9} />
              <text class="mark" x={x} y={y + 4}>
                {sign(tone)}
              </text>
              {placed.length <= MOST_NAMED && (
                <text x={x < width - 100 ? x + 16 : x - 16} y={nameY} text-anchor={x < width - 100 ? 'start' : 'end'}>
                  {key}
                </text>
              )}
            </a>
          );
        })}
        <path class="scale" d={`M12 ${height - 18}v6h${barKm * pixelsPerKm}v-6`} />
        <text x={12} y={height - 24}>
          {barKm} km
        </text>
      </svg>
      <figcaption class="quiet">{note} Borders from Natural Earth.</figcaption>
    </figure>
  );
}
