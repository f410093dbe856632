import { chromium, firefox } from 'playwright-core';
import { atEnd, which } from './processes.mjs';

const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** By the name of the program, which is also Debian's for its package. */
export const BROWSERS = {
  chromium: () => chromium.launch({ executablePath: which('chromium'), args: QUIET }),
  // Over WebDriver BiDi. From 1.65 on, Playwright sends a command that Firefox's ESR does not know.
  'firefox-esr': () => firefox.launch({ channel: 'moz-firefox', executablePath: which('firefox-esr') }),
};

export async function openBrowser(name = 'chromium') {
  const browser = await BROWSERS[name]();
  atEnd(() => browser.close());
  return browser;
}

/** A page, and everything that it logged as an error or tried to load from elsewhere. */
export async function openPage({ browser, ...options } = {}) {
  const context = await (browser ?? (await openBrowser())).newContext({
    viewport: { width: 1280, height: 900 },
    ...options,
  });
  atEnd(() => context.close());
  const page = await context.newPage();
  const errors = [];
  context.setDefaultTimeout(Number(process.env.BEMWATCH_PAGE_TIMEOUT_MS ?? 90_000));
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  page.on('pageerror', (error) => errors.push(String(error)));
  page.on(
    'request',
    (request) => /^(http:\/\/127\.0\.0\.1|data:|blob:|file:)/.test(request.url()) || errors.push(request.url()),
  );
  return { page, errors };
}

/** Clicks a button, and saves what it downloads in the folder. Returns the file's path. */
export async function download(page, name, folder) {
  const [file] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('button', { name, exact: true }).click(),
  ]);
  const path = `${folder}/${file.suggestedFilename()}`;
  await file.saveAs(path);
  return path;
}
