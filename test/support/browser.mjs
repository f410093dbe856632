import { chromium } from 'playwright-core';
import { atEnd, which } from './processes.mjs';

const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** A page, and everything that it logged as an error or tried to load from elsewhere. */
export async function openPage(options = {}) {
  const browser = await chromium.launch({ executablePath: which('chromium'), args: QUIET });
  atEnd(() => browser.close());
  const context = await browser.newContext({ viewport: { width: 1280, height: 900 }, ...options });
  const page = await context.newPage();
  const errors = [];
  context.setDefaultTimeout(90_000);
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  page.on('pageerror', (error) => errors.push(String(error)));
  page.on(
    'request',
    (request) => /^(http:\/\/127\.0\.0\.1|data:|blob:|file:)/.test(request.url()) || errors.push(request.url()),
  );
  return { page, errors };
}
