import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './processes.mjs';

export const text = (path) => readFileSync(join(ROOT, path), 'utf8');

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  'ansible/README.md',
  'bemwatch.sigmf-ext.md',
  ...readdirSync(join(ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];

/** Each fenced block of one language, with its page. */
export const blocks = (language) =>
  PAGES.flatMap((page) =>
    [...text(page).matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(([, body]) => [page, body]),
  );

/** The commands that stand in the manual's sentences, each with its page. */
export const inline = PAGES.flatMap((page) =>
  [...text(page).matchAll(/`((?:[^`\n]*\| |sudo )?bemwatch [a-z][^`\n]*)`/g)].map(([, line]) => [
    page,
    line.replaceAll('\\|', '|'),
  ]),
);

/** The made-up licence that the page on masks has its reader write. */
export const LICENCE = blocks('yaml').find(([, body]) => body.includes('downlink:'))[1];
