// Natural Earth's countries at 1:50 million. They are built into the page, so the map needs no internet.
import { feature } from 'topojson-client';
import atlas from 'world-atlas/countries-50m.json';

export type Ring = [longitude: number, latitude: number][];

type Topology = Parameters<typeof feature>[0];
type Countries = { features: { geometry: { type: string; coordinates: Ring[] | Ring[][] } }[] };

/** A ring that crosses the date line goes on past it, and does not jump back across the map. */
function unwrapped(ring: Ring): Ring {
  let [last] = ring[0];
  const points = ring.map(([longitude, latitude]): Ring[number] => {
    last = longitude + 360 * Math.round((last - longitude) / 360);
    return [last, latitude];
  });
  const turns = Math.round(points.reduce((sum, [longitude]) => sum + longitude, 0) / points.length / 360);
  return points.map(([longitude, latitude]) => [longitude - 360 * turns, latitude]);
}

const topology = atlas as unknown as Topology;

export const RINGS: Ring[] = (feature(topology, topology.objects.countries) as unknown as Countries).features
  .flatMap(({ geometry: { type, coordinates } }) =>
    type === 'Polygon' ? (coordinates as Ring[]) : (coordinates as Ring[][]).flat(),
  )
  .map(unwrapped);
