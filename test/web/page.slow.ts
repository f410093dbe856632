import { expect, it } from 'vitest';
import { openPage } from '../support/browser.mjs';
import { site } from '../support/faults.mjs';
import { CELL } from '../support/journal.mjs';
import { program, suiteWith } from '../support/needs.js';
import { configure, daemon, scratch, until } from '../support/processes.mjs';
import { encode, flat, iqOf, SITES, sigmf, sum } from '../support/signals.mjs';

const HOSTILE = '<img src=x onerror=alert(1)><b id=hostile>';
const injected = (page) => page.locator('#hostile, img').count();

suiteWith(program('chromium', 'chromium'), 'the page', () => {
  it('follows a simulated fault from the live plot to the acknowledgement and the report', async () => {
    const folder = scratch();
    const stations = [
      { id: 'b', block: '783-788', eirp: 55 },
      { id: HOSTILE, block: '768-778', eirp: 60 },
    ];
    const samples = encode(iqOf(sum(SITES.faulty, flat(783.5, 787.5, -25))), 'cf32_le');
    const run = daemon(
      configure(folder, {
        probe: { id: 'p', name: HOSTILE },
        source: { type: 'file', path: sigmf(folder, 'site', samples, { 'bemwatch:simulated': true }), loop: true },
        scan: { period: 1 },
        incidents: { openAfter: 2, closeAfter: 1000 },
        stations,
      }),
    );
    const { page, errors } = await openPage();
    await page.goto(await run.url());
    await page.getByText('Simulated data.').waitFor();
    await page.getByRole('heading', { name: `Violation by ${HOSTILE}` }).waitFor();
    await page.getByRole('row', { name: /^763-768 violation/ }).waitFor();

    const plot = page.getByRole('application');
    const view = await plot.getAttribute('data-view');
    await plot.focus();
    await until(async () => {
      await page.keyboard.press('ArrowLeft', { delay: 30 });
      return page.getByText(/MHz: mean .*Window 763-768: .* against 22 per 5 MHz/).count();
    });
    await page.keyboard.press('+');
    await until(async () => (await plot.getAttribute('data-view')) !== view);
    const painted = (canvas) =>
      new Set(new Uint32Array(canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data.buffer))
        .size;
    for (const canvas of await page.locator('canvas').all())
      await until(async () => (await canvas.evaluate(painted)) > 10);
    expect(await injected(page)).toBe(0);

    await page.getByRole('link', { name: 'Open the incident' }).press('Enter');
    await page.getByLabel('Your name').fill(HOSTILE);
    await page.getByLabel('Note').fill(`Operator called ${HOSTILE}`);
    await page.keyboard.press('Enter');
    await page.getByText(`by ${HOSTILE}`, { exact: false }).filter({ hasText: 'Acknowledged' }).first().waitFor();
    await page.getByLabel('Note').fill('Crew is on its way');
    await page.getByRole('button', { name: 'Add the note' }).click();
    await page.locator('.acknowledged').getByText('Crew is on its way').waitFor();
    await page.reload();
    await page.locator('.acknowledged').getByText('Operator called').waitFor();
    expect(await page.locator('.acknowledged').count()).toBe(2);
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('button', { name: 'Download the report' }).click(),
    ]);
    await download.saveAs(`${folder}/report.html`);
    expect(await injected(page)).toBe(0);

    for (const [name, shows] of [
      ['History', page.getByRole('checkbox', { name: '763-768', checked: true })],
      ['Incidents', page.getByText('acknowledged')],
      ['Health', page.getByText('samples arrive')],
    ]) {
      await page.getByRole('navigation').getByRole('link', { name }).click();
      await shows.waitFor();
      expect(await injected(page)).toBe(0);
    }
    await page.goto(`${await run.url()}/api/v1/report`);
    expect([await page.getByRole('heading', { name: `Station ${HOSTILE}` }).count(), await injected(page)]).toEqual([
      1, 0,
    ]);
    await page.goto(`file://${folder}/report.html`);
    expect(await page.locator('body').innerText()).toMatch(
      /Violation by <img.*simulated data.*Spectrum.*Windows.*The budget.*Uncertainty.*Method.*Operator called <img.*sha512sum/s,
    );
    expect([await injected(page), errors]).toEqual([0, []]);
  });

  it("names the station's cell, shows a window's note, and is not green with a window beside the block unjudged", async () => {
    const probe = await site('clean', { scan: { period: '300ms' } });
    const signal = { searched: true, cell: CELL, load: { basis: 'steady', lowDb: -20, highDb: -20 } };
    probe.tamper({ signal, windows: { 763: { note: `Judged in gaps ${HOSTILE}` } } });
    const run = probe.start();
    const { page, errors } = await openPage();
    await page.goto(await run.url());
    await page.locator('.summary.pass').waitFor();
    await page.getByRole('button', { name: /LTE cell 360.*no violation/ }).waitFor();
    await page.getByRole('row', { name: /^763-768 pass.*Judged in gaps <img/ }).waitFor();
    expect(await page.getByRole('region', { name: 'Windows' }).first().innerText()).toMatch(
      /-47\.5 dBFS a reference element.*steady and fully occupied/s,
    );

    probe.tamper({ signal, windows: { 778: { verdict: 'inconclusive', reason: 'other-signal' } } });
    await page.getByRole('heading', { name: 'No violation found, but 1 station is only partly judged' }).waitFor();
    await page.getByRole('button', { name: /partly judged/ }).waitFor();
    expect([await page.locator('.summary.pass, .stations .pass').count(), await injected(page), errors]).toEqual([
      0,
      0,
      [],
    ]);
    expect(await (await fetch(`${await run.url()}/api/v1/report`)).text()).toMatch(
      /Partly judged<\/dt><dd>in \d+ of \d+ cycles/,
    );
  });
});
