// Small files and flags as users bring them, each with its right outcome, from inputs/cases.json.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../support/processes.mjs';
import { command } from '../support/reading.js';

const folder = join(ROOT, 'test/formats/inputs');
const names = readdirSync(folder).sort((a, b) => b.length - a.length);
const cases = JSON.parse(readFileSync(join(folder, 'cases.json'), 'utf8'));

it('has all the cases', () => expect(cases).toHaveLength(73));

// `want.or` is a second right outcome. In `words`, "a|b" means either, and file names do not count.
it.each(cases.map((one) => [one.args.join(' '), one]))('%s', async (_, { args, want }) => {
  const json = want.bands || want.or?.bands ? ['--json'] : [];
  const { status, out, err } = await command([
    ...args.map((arg) => (names.includes(arg) ? join(folder, arg) : arg)),
    ...json,
  ]);
  const { exit, words = [], bands, unit } = want.or?.exit === status ? want.or : want;
  expect(String(exit).split(' or '), err).toContain(String(status));
  const said = names
    .reduce((text, name) => text.replaceAll(name, ''), (out + err).replaceAll(folder, ''))
    .toLowerCase();
  for (const word of words)
    expect(
      word
        .toLowerCase()
        .split('|')
        .some((one) => said.includes(one)),
      said,
    ).toBe(true);
  if (!bands) return;
  const found = JSON.parse(out);
  expect(found.unit).toBe(unit);
  Object.values(bands).forEach((power, band) => {
    expect(Math.abs(found.bands[band].power - power)).toBeLessThanOrEqual(0.2);
  });
});
