// What is asked of a stranger's figures before the judge gets them. The bounds keep its loops short.
import { z } from 'zod';
import { InputError } from '../errors.js';
import { HIGHEST_HZ } from '../formats/limits.js';

/** No band with its neighbours is wider. */
const WIDEST_HZ = 5e9;

export const hz = z.number().min(0).max(HIGHEST_HZ);
export const edges = { lowHz: hz, highHz: hz };
export const isNarrow = ({ lowHz, highHz }: { lowHz: number; highHz: number }): boolean =>
  highHz >= lowHz && highHz - lowHz <= WIDEST_HZ;
export const range = z.object(edges).refine(isNarrow, 'is no range of frequencies');
export const grid = { lowHz: z.number().min(-HIGHEST_HZ).max(HIGHEST_HZ), binHz: z.number().min(0.01).max(1e9) };

export function parseAs<Shape extends z.ZodType>(shape: Shape, value: unknown, place: string): z.output<Shape> {
  const { data, error } = shape.safeParse(value);
  if (!error) return data;
  const [{ path, message }] = error.issues;
  throw new InputError(`${place}: ${path.map(String).join('.').slice(0, 100)}: ${message}`);
}
