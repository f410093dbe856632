// What a verdict from a file rests on: the seconds that were used, and the receiver's linearity.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { findingOf } from '../../dist/incidents/findings.js';
import { newIncident } from '../../dist/incidents/incident.js';
import { alertText } from '../../dist/wording/incidents.js';
import { command } from '../support/command.mjs';
import { configure, scratch } from '../support/processes.mjs';
import { encode, findings, iqOf, SITES, STATION, sigmf, windowAt } from '../support/signals.mjs';

const folder = scratch();
const faulty = sigmf(folder, 'faulty', encode(iqOf(SITES.faulty), 'cf32_le'));
const check = async (path, ...flags) =>
  (await command(['check', path, '--block', '768-778', '--eirp', '60', ...flags], { cwd: folder })).out;

it('counts the seconds that it used, less those of damaged samples', async () => {
  const iq = iqOf(SITES.clean, { samples: 1 << 18 }).fill(0, 100_000, 140_000);
  const holed = sigmf(folder, 'holed', encode(iq, 'cf32_le'));
  const { analysedS, damage } = JSON.parse(await check(holed, '--json'));
  expect(damage.leftOutSamples).toBeGreaterThanOrEqual(20_000);
  expect(analysedS).toBeCloseTo((2 ** 18 - damage.leftOutSamples) / 50e6, 5);
  expect(await check(faulty)).toContain('50 MS/s at 773 MHz; 1.31 ms analysed\n');
});

it('states the linearity that a finding assumes, and drops the finding for a poor receiver', async () => {
  expect(await check(faulty)).toMatch(/assumed to lie 40 dB under a lone carrier.*--linearity/);
  expect(await check(faulty, '--linearity', '55', '--report', 'report.html')).toContain('lie 55 dB under');
  expect(readFileSync(`${folder}/report.html`, 'utf8')).toContain('lie 55 dB under');
  // These shoulders lie 32 dB under the carrier.
  expect(findings(JSON.parse(await check(faulty, '--linearity', '25', '--json')).windows)).toEqual([]);
});

it('tells of it in an alert, unless the finding was stored without it', async () => {
  const time = '2026-01-01T00:00:00.000Z';
  const finding = findingOf(windowAt(JSON.parse(await check(faulty, '--json')).windows, 763), time);
  const told = (worst) =>
    alertText({ event: 'opened', incident: { ...newIncident('a', time, 'roof', 'violation'), worst } }).lines.join(
      '\n',
    );
  expect(told(finding)).toContain('lie 40 dB under');
  expect(told({ ...finding, linearityDb: undefined })).toMatch(/Not confirmed at another tuning and gain\.$/m);
});

it('warns of a linearity that has no effect', async () => {
  const warns = async (source, confirm) => {
    const path = configure(scratch(), { source, scan: { confirm }, linearity: 50, stations: [STATION] });
    const { status, out } = await command(['validate', path]);
    expect(status).toBe(0);
    return out.includes('warning: linearity: it has no effect');
  };
  const [live, file] = [{ type: 'simulator' }, { type: 'file', path: faulty }];
  expect([await warns(live, true), await warns(live, false), await warns(file, true)]).toEqual([true, false, false]);
});
