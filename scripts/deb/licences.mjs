import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './tree.mjs';

/** Development packages whose code is built into the page. */
const IN_THE_PAGE = ['preact', 'topojson-client', 'uplot', 'vite', 'world-atlas'];

function licenceOf(folder) {
  const { name, version, license, licenses, author } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[sc]e|copying|notice)/i.test(file))
    .map((file) => readFileSync(join(folder, file), 'utf8').trim());
  // Some keep theirs at the end of the README.
  const readme = readdirSync(folder).find((file) => /^readme/i.test(file));
  const inReadme = readme && /^#+ *licen[sc]e[\s\S]*/im.exec(readFileSync(join(folder, readme), 'utf8'))?.[0];
  const declared = license ?? licenses?.map(({ type }) => type).join(' or ');
  if (!declared && texts.length === 0) throw new Error(`${name} has no licence, so it cannot be bundled`);
  const by = author ? `, by ${author.name ?? author}` : '';
  const text = texts.join('\n\n') || inReadme || 'It comes with no licence text of its own.';
  return `${name} ${version} (${declared ?? 'see below'})${by}\n\n${text}`;
}

/** One text for each library that is installed in `home`, or built into the page. */
export function bundledLicences(home) {
  const { packages } = JSON.parse(readFileSync(join(home, 'package-lock.json'), 'utf8'));
  return [
    ...Object.keys(packages).flatMap((path) => (path && existsSync(join(home, path)) ? join(home, path) : [])),
    ...IN_THE_PAGE.map((name) => join(ROOT, 'node_modules', name)),
  ].map(licenceOf);
}
