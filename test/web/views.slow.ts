// What the page says and does, in each browser.
import { mkdirSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { buildMask, parseRange, resolvePlan } from '../../dist/index.js';
import { Journal } from '../../dist/store/journal.js';
import { alertText } from '../../dist/wording/incidents.js';
import { BROWSERS, openBrowser, openPage } from '../support/browser.mjs';
import { LOADED, site } from '../support/faults.mjs';
import { entryOf, madeUpCycle } from '../support/journal.mjs';
import { program, suiteWith } from '../support/needs.js';
import { freePort, until } from '../support/processes.mjs';

const TOKEN = 'shared-token-0123456789';
const HOUR_MS = 3_600_000;
const DAY = new Date(Date.now() - 72 * HOUR_MS).toISOString().slice(0, 10);
const BLOCKS = ['768-778', '783-788'];

/** Two stations with three hours of history, three days ago. The first went wrong at 14:37. */
async function withHistory() {
  const stations = BLOCKS.map((block, at) => ({ ...LOADED, id: `station-${at}`, block }));
  const probe = await site('pair', { stations, scan: { period: 1 } });
  const masks = BLOCKS.map((block) => buildMask({ block: parseRange(block), plan: resolvePlan({}) }));
  mkdirSync(probe.dataDir);
  const journal = Journal.open(probe.dataDir);
  journal.db.exec('PRAGMA synchronous = OFF');
  for (let minute = 0; minute < 180; minute += 0.125) {
    const cycle = madeUpCycle(masks, Date.parse(`${DAY}T13:00:00Z`) + 60_000 * minute, { violates: minute >= 97 });
    journal.commit(entryOf({ ...cycle, durationS: 7.5 }), 60 * minute);
  }
  journal.close();
  return probe.start().url();
}

const probes = {};
beforeAll(async () => {
  const alerts = [{ type: 'webhook', name: 'dead', url: `http://127.0.0.1:${await freePort()}` }];
  probes.faulty = await site('faulty', { scan: { period: 1 }, alerts, incidents: { closeAfter: 1e4 } }, 'samples');
  probes.url = await probes.faulty.start().url();
  probes.history = await withHistory();
  probes.alert = await probes.faulty.told('opened violation');
});

describe.each(Object.keys(BROWSERS))('in %s', (name) =>
  suiteWith(program(name, name), 'the page', () => {
    let browser: unknown;
    beforeAll(async () => {
      browser = await openBrowser(name);
    });
    const open = async (url, options) => {
      const { page } = await openPage({ browser, ...options });
      await page.goto(url);
      return page;
    };
    const asked = (page) => page.evaluate(() => Object.fromEntries(new URLSearchParams(location.search)));

    /** Makes the page's requests fail as they do without a network, or lets them work again. */
    const cutOff = (page, pattern) =>
      page.evaluate((source) => {
        globalThis.realFetch ??= fetch;
        globalThis.fetch = (url, init) =>
          source && new RegExp(source).test(url)
            ? Promise.reject(new TypeError('Failed to fetch'))
            : globalThis.realFetch.call(globalThis, url, init);
      }, pattern);

    it("leads with the alert's figure, labels the others, shows why, and explains its terms", async () => {
      const page = await open(probes.url);
      await page.getByRole('heading', { name: alertText(probes.alert).title }).waitFor();
      await page.getByText(/^Now: at least [\d.]+ dB over the limit/).waitFor();
      await page.getByRole('columnheader', { name: 'Estimated margin, dB' }).waitFor();
      await page
        .getByText('Above: the verdict on what mast-a sends into each window. Below: who holds each block.')
        .waitFor();
      const why = page.getByRole('region', { name: 'Why, now' });
      await why.getByLabel('Window').selectOption('778-783');
      await why.locator('svg').getByText(/limit/i).first().waitFor();
      expect((await asked(page)).window).toBe('778-783');
      await why.getByText('What these terms mean').click();
      await why.getByText('dBm EIRP', { exact: true }).last().waitFor();
    });

    it('gives a station one standing while its incident is open, and does not show that as current after a restart', async () => {
      const probe = await site('faulty', {
        scan: { period: '300ms' },
        incidents: { closeAfter: 1e4 },
        http: { listen: await freePort() },
      });
      const page = await open(await probe.start().url());
      await probe.told('opened violation');
      probe.air('clean');
      await page.getByText(/^Now: it is clearing/).waitFor();
      await page.getByRole('button', { name: /violation, clearing/ }).waitFor();
      expect(await page.locator('.summary.pass, .stations .pass').count()).toBe(0);
      await probe.run.stop();
      probe.configure({
        source: { type: 'rtl_tcp', host: '127.0.0.1', port: await freePort() },
        http: { listen: new URL(page.url()).port },
      });
      probe.start();
      await page.getByText('The probe cannot be reached').waitFor({ state: 'detached' });
      await page.getByRole('heading', { name: /^Not current: Violation/ }).waitFor();
    });

    it('scales the level axis to the view at once, zooms about the chosen frequency, and follows a finger', async () => {
      const page = await open(probes.url);
      const plot = page.getByRole('application');
      const view = async () => (await plot.getAttribute('data-view')).split('-').map(Number);
      const top = async () => Number((await plot.getAttribute('data-levels')).split(' to ')[1]);
      const [[low], topBefore] = [await view(), await until(top)];
      await plot.locator('.u-over').evaluate((over) => {
        const { left, top, width } = over.getBoundingClientRect();
        for (const [type, share] of [
          ['pointerdown', 0.01],
          ['pointermove', 0.05],
          ['pointerup', 0.1],
        ])
          over.dispatchEvent(
            new PointerEvent(type, {
              pointerType: 'touch',
              clientX: left + share * width,
              clientY: top + 9,
              bubbles: true,
            }),
          );
      });
      await until(async () => (await view())[1] < low + 8);
      await until(async () => (await top()) <= topBefore - 30);

      await plot.focus();
      await page.keyboard.press('Escape');
      for (let step = 0; step < 20; step++) await page.keyboard.press('ArrowRight', { delay: 20 });
      const chosenMHz = async () => Number.parseFloat(await page.locator('.read-out').first().innerText());
      const mhz = await chosenMHz();
      for (let step = 0; step < 5; step++) await page.keyboard.press('+', { delay: 50 });
      await until(async () => (await view())[1] - (await view())[0] < 2);
      const [from, to] = await view();
      expect([await chosenMHz(), from <= mhz && mhz <= to]).toEqual([mhz, true]);
    });

    it('leaves a period alone while it is typed, undoes it with Back, and opens the same view from its link', async () => {
      const page = await open(`${probes.history}/history?from=${DAY}T13:00:00&to=${DAY}T16:00:00`);
      await page.getByLabel('Station').selectOption('station-1');
      await page.getByRole('checkbox', { checked: false }).first().check();
      const field = page.getByLabel('From, UTC');
      await field.focus();
      // A year passes through 0002 and 0020 while it is typed.
      for (const year of ['0002', '0020', '0202']) {
        const value = `${year}${DAY.slice(4)}T14:10:05`;
        await field.evaluate((input, value) => {
          input.value = value;
          for (const type of ['input', 'change']) input.dispatchEvent(new Event(type, { bubbles: true }));
        }, value);
        await page.waitForTimeout(600);
        expect([await field.inputValue(), (await asked(page)).from]).toEqual([value, `${DAY}T13:00:00`]);
      }
      await field.fill(`${DAY}T14:10:05`);
      await page.getByRole('button', { name: 'Show' }).click();
      await until(async () => (await asked(page)).from === `${DAY}T14:10:05`);

      const viewOf = async (one) => [
        await one.getByLabel('Station').inputValue(),
        await one.locator('.choice:has(:checked)').allInnerTexts(),
      ];
      const shared = await open(await page.evaluate(() => location.href));
      await until(async () => (await viewOf(shared))[1].length === 5);
      expect([await viewOf(shared), (await viewOf(shared))[0]]).toEqual([await viewOf(page), 'station-1']);
      await page.evaluate(() => history.back());
      await until(async () => (await field.inputValue()).startsWith(`${DAY}T13:00`));
    });

    it('draws no line where there was no verdict, and starts a fault when it began', async () => {
      const from = new Date(Date.parse(DAY) - 30 * 24 * HOUR_MS).toISOString().slice(0, 19);
      const page = await open(
        `${probes.history}/history?station=station-0&windows=718-723&from=${from}&to=${DAY}T16:00:00`,
      );
      const chart = page.getByRole('application');
      await page.locator('.choice:has(:checked)').getByText('no verdict').waitFor();
      expect([
        await chart.getAttribute('data-lowest'),
        await page.locator('.choice:has(:checked) .pass').count(),
      ]).toEqual(['Infinity', 0]);
      await page.getByRole('checkbox', { name: /753-758/ }).check();
      await chart.focus();
      await until(
        async () => {
          await page.keyboard.press('ArrowLeft', { delay: 50 });
          return page.getByText(`first found at ${DAY} 14:37:00 UTC`).count();
        },
        'the start of the fault',
        20,
      );
    });

    it('follows new cycles under All', async () => {
      const page = await open(`${probes.url}/history?last=all`);
      const ends = new Set();
      page.on(
        'request',
        (request) => request.url().includes('/margins?') && ends.add(new URL(request.url()).searchParams.get('to')),
      );
      await until(() => ends.size >= 2);
    });

    it('says since when an output is down and what waits, links its incident, and fits a phone in every view', async () => {
      const page = await open(`${probes.url}/health`, { viewport: { width: 375, height: 700 } });
      const row = page.getByRole('row', { name: /^dead .*down since \d{4}-.* UTC.*\d+ alerts?/ });
      await row.waitFor();
      const widthOf = () => page.evaluate(() => document.documentElement.scrollWidth);
      expect([await widthOf(), await row.evaluate((one) => one.scrollWidth)].map((width) => width <= 375)).toEqual([
        true,
        true,
      ]);
      for (const path of ['/', '/history', `/incidents/${probes.alert.incident.id}`]) {
        await page.goto(probes.url + path);
        await page.getByRole('application').waitFor();
        expect([path, (await widthOf()) <= 375]).toEqual([path, true]);
      }
    });

    it('tries a failed request again, shows no raw error, and says why a list is empty', async () => {
      const page = await open(`${probes.url}/incidents`);
      await page.getByRole('link', { name: /^Violation by/ }).waitFor();
      await cutOff(page, 'incidents');
      await page.getByLabel('How it ended').selectOption('repaired');
      await page.getByText('There is no answer. Trying again…').waitFor();
      expect(await page.locator('body').innerText()).not.toContain('Failed to fetch');
      await cutOff(page, '');
      await page.getByText('No incident matches these filters.').waitFor();
      await page.goto(`${probes.history}/incidents`);
      await page.getByText('There has been no incident.').waitFor();
    });

    it('takes a right token at once, and loses no text to a refresh, a failure or a new token', async () => {
      const http = { listen: await freePort(), token: TOKEN };
      const probe = await site('faulty', { scan: { period: '500ms' }, http });
      probe.start();
      const page = await open((await probe.told('opened violation')).incident.url);
      const signIn = async (token) => {
        await page.evaluate(() =>
          new MutationObserver(
            () => (globalThis.wasWrong ||= /That token is not/.test(document.body.textContent)),
          ).observe(document.body, { subtree: true, childList: true }),
        );
        await page.getByLabel('Token', { exact: true }).fill(token);
        await page.keyboard.press('Enter');
        await note.waitFor();
        expect(await page.evaluate(() => globalThis.wasWrong)).toBe(false);
      };
      const note = page.getByLabel('Note, or the reason');
      await signIn(TOKEN);
      await page.getByLabel('Your name').fill('Ann');
      await note.fill('Operator called');
      await page.reload();
      await cutOff(page, 'acknowledge');
      await page.getByRole('button', { name: 'Acknowledge' }).click();
      await page.getByText('What you have typed is kept').waitFor();
      await cutOff(page, '');
      await probe.reload({ scan: { period: '500ms' }, http: { ...http, token: `new-${TOKEN}` } });
      await signIn(`new-${TOKEN}`);
      expect([await note.inputValue(), await page.getByLabel('Your name').inputValue()]).toEqual([
        'Operator called',
        'Ann',
      ]);
    });

    it('downloads the reports of two periods under two names', async () => {
      const names = [];
      for (const hour of [14, 15]) {
        const page = await open(`${probes.history}/history?from=${DAY}T13:00:00&to=${DAY}T${hour}:00:00`);
        // Firefox tells its driver of no download from a blob.
        await page.evaluate(() => {
          HTMLAnchorElement.prototype.click = function () {
            globalThis.saved = this.download;
          };
        });
        await page.getByRole('button', { name: 'Download the report' }).click();
        names.push(await until(() => page.evaluate(() => globalThis.saved)));
      }
      const day = DAY.replaceAll('-', '');
      expect(names).toEqual([14, 15].map((hour) => `bemwatch-test-${day}T1300-${day}T${hour}00.html`));
    });
  }),
);
