// Follows `check --explain` as a reader with a calculator would: from the printed figures alone.
import { beforeAll, describe, expect, it } from 'vitest';
import { command } from '../support/command.mjs';
import { scratch, write } from '../support/processes.mjs';
import { CARRIER, db, flat, floor, integral, linear, SITES, shoulders, spectrumOf, sum } from '../support/signals.mjs';

const folder = scratch();

function trace(name, density) {
  const { lowHz, binHz, power } = spectrumOf(density, 743, 803);
  const rows = [...power].map((value, bin) => `${lowHz + (bin + 0.5) * binHz},${db(value).toFixed(3)}`);
  return write(folder, `${name}.csv`, ['RBW,20000,Hz', 'Frequency (Hz),Level (dBm)', ...rows].join('\n'));
}

const check = async (path, flags) => (await command(['check', path, '--block', '768-778', ...flags.split(' ')])).out;

const STEP = /^ {4}([-+= ]) (.+?)(?: {2,}(\d+\.\d\d))??(?: {2,}(-?\d+\.\d\d) {2}dB\w*)?$/;

/** The sheet of the window that starts at so many megahertz. */
function sheetAt(out, lowMHz) {
  const text = out.split('\n\n').find((part) => new RegExp(`^${lowMHz}-\\d+ MHz: [a-z]`).test(part));
  const [title, budget, ...sections] = text.split(/\n {2}(?=\S)/);
  const stepsOf = (section) =>
    section.split('\n').flatMap((line) => {
      const [, sign, label, power, level] = STEP.exec(line) ?? [];
      return power || level ? { sign, label, power: Number(power), level: Number(level) } : [];
    });
  const bounds = sections.filter((section) => /^(Upper|Lower) bound/.test(section));
  return {
    text,
    title,
    unitDb: Number(/a power of 1 for (-?\d+) dBm/.exec(budget)[1]),
    received: stepsOf(budget)[0],
    bounds: bounds.map((section) => ({ isUpper: section.startsWith('Upper'), steps: stepsOf(section) })),
  };
}

const near = (printed, computed, within) => expect(Math.abs(printed - computed)).toBeLessThan(within);

/** Works out each figure that follows from others. Returns the EIRP, and by how much it ends over the limit. */
function recompute({ unitDb }, { isUpper, steps }) {
  const at = steps.findIndex(({ sign }) => sign === '=');
  const [terms, bound, scaling, limit] = [steps.slice(0, at), steps[at], steps.slice(at + 1, -1), steps.at(-1)];
  const signed = ({ sign }, value) => (sign === '-' ? -value : value);
  const [, sigmas, error] = /^(\d) standard errors of (.*)/.exec(terms.at(-1).label);
  near(signed(terms.at(-1), terms.at(-1).power), (isUpper ? 1 : -1) * sigmas * error, 0.021);
  near(
    bound.power,
    terms.reduce((total, term) => total + signed(term, term.power), 0),
    0.03 + 1e-4 * terms[0].power,
  );
  for (const { power, level } of [...terms, bound]) near(power, linear(level - unitDb), 0.006 + 0.0012 * power);
  let level = db(bound.power) + unitDb;
  for (const step of scaling) {
    const [, over, under = 1] = /10 log \(?([\d.]+)(?: \/ ([\d.]+))?/.exec(step.label) ?? [];
    const parts = step.label.match(/[\d.]+(?=²)/g);
    if (over) near(step.level, db(over / under), 0.006);
    if (parts) near(signed(step, step.level), (isUpper ? 1 : -1) * Math.hypot(...parts), 0.011);
    if (step.sign === '=') near(step.level, level, 0.03);
    else level += signed(step, step.level);
  }
  return { eirpDbm: scaling.find(({ label }) => label.startsWith('EIRP')).level, overDb: level - limit.level };
}

/** The true EIRP of all antennas in a window, where each sends 60 dBm in the block. */
const trueDbm = (density, low, high, antennas) => 60 + db(antennas) + db(integral(density, low, high)) - CARRIER[2];

describe('check --explain', () => {
  const FLAGS = '--eirp 60 --antennas 2 --full-load';
  let [faulty, out] = ['', ''];
  beforeAll(async () => {
    faulty = trace('faulty', SITES.faulty);
    out = await check(faulty, `${FLAGS} --explain`);
  });

  it('leads to a violation from the lower bound', () => {
    const sheet = sheetAt(out, 763);
    expect([sheet.title, sheet.bounds.map(({ isUpper }) => isUpper)]).toEqual([
      '763-768 MHz: violation (shoulder)',
      [false],
    ]);
    near(sheet.received.level, db(integral(SITES.faulty, 763, 768)), 0.05);
    const { eirpDbm, overDb } = recompute(sheet, sheet.bounds[0]);
    near(eirpDbm, trueDbm(SITES.faulty, 763, 768, 2) - db(2) - 0.5, 0.5);
    expect(overDb).toBeGreaterThan(0);
    expect(sheet.text).toMatch(/dBm is over the limit of 22 dBm: violation\./);
    expect(sheet.text).toMatch(/- the receiver's distortion, at a linearity of 60 dB/);
  });

  it('leads to a pass from the upper bound, with no share for the antennas', async () => {
    const healthy = sum(flat(...CARRIER), shoulders(...CARRIER, -36), floor(-90));
    const sheet = sheetAt(await check(trace('healthy', healthy), `${FLAGS} --explain`), 783);
    expect([sheet.title, sheet.bounds.map(({ isUpper }) => isUpper)]).toEqual(['783-788 MHz: pass', [true]]);
    const { eirpDbm, overDb } = recompute(sheet, sheet.bounds[0]);
    near(eirpDbm, trueDbm(healthy, 783, 788, 2), 0.25);
    expect(overDb).toBeLessThan(0);
    expect(sheet.text).toMatch(/dBm is not over the limit of 18 dBm: pass\./);
  });

  it('shows both bounds of an inconclusive window, one on each side of the limit', async () => {
    const marginal = trace('marginal', sum(flat(...CARRIER), shoulders(...CARRIER, -31.5), floor(-90)));
    const sheet = sheetAt(await check(marginal, '--offset 80 --explain'), 763);
    expect(sheet.title).toBe('763-768 MHz: inconclusive (marginal)');
    expect(sheet.bounds.map((bound) => [bound.isUpper, recompute(sheet, bound).overDb > 0])).toEqual([
      [true, true],
      [false, false],
    ]);
    expect(sheet.text).toMatch(/so this shows no pass\..*so this shows no violation\./s);
  });

  it('names each kind of evidence once, and leaves the JSON as it is', async () => {
    const json = await check(faulty, `${FLAGS} --json`);
    expect(await check(faulty, `${FLAGS} --json --explain`)).toBe(json);
    const { bounds, declined } = JSON.parse(json).windows.find(({ lowHz }) => lowHz === 763e6).working;
    const named = [...sheetAt(out, 763).text.matchAll(/, by (\w+):|^ +([\w, ]+): (?:no bound|at most|at least)/gm)];
    expect(named.flatMap(([, deciding, others]) => deciding ?? others.split(', ')).sort()).toEqual(
      [...bounds.map(({ evidence }) => evidence), ...Object.keys(declined)].sort(),
    );
  });

  it('folds the windows in which the noise alone is over the limit', async () => {
    const noisy = await check(trace('noisy', sum(flat(...CARRIER), floor(-55))), '--offset 80 --explain');
    // 5 MHz of that noise is 32 dBm, and the highest limit is 22.
    expect(noisy).toMatch(
      /^743-768 MHz: inconclusive \(noise-floor\)\. In 5 windows the noise alone is 10\.0 dB or more/m,
    );
    expect(noisy).not.toMatch(/^758-763 MHz: /m);
  });
});
