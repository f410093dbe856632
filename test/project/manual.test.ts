import { existsSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { PROBE_FAULTS } from '../../dist/incidents/incident.js';
import { command } from '../support/command.mjs';
import { LICENCE, PAGES, text } from '../support/manual.js';
import { ROOT, scratch, write } from '../support/processes.mjs';

it('prints what the examples say', async () => {
  const examples = PAGES.flatMap((page) => [...text(page).matchAll(/```sh\nbemwatch (.*)\n```\n\n```\n([^`]*)```/g)]);
  expect(examples).toHaveLength(3);
  const cwd = scratch();
  symlinkSync(join(ROOT, 'docs'), join(cwd, 'docs'));
  write(cwd, 'licence.yaml', LICENCE);
  for (const [, line, shown] of examples) {
    const { out } = await command(line.split(' '), { cwd });
    expect(out.split('\n')).toEqual(expect.arrayContaining(shown.trimEnd().split('\n')));
  }
});

it('has at most 18,000 words beside its reference', () => {
  expect(PAGES.flatMap((page) => text(page).split(/\s+/)).length).toBeLessThanOrEqual(18_000);
});

it("defines each of our SigMF fields, and names each of the probe's faults", () => {
  const sources = ['src/exhibits/takes.ts', 'src/formats/iq/sigmf-writer.ts'].map(text).join();
  const fields = [...sources.matchAll(/'bemwatch:(\w+)'/g)].map(([, name]) => name);
  expect(fields.length).toBeGreaterThan(10);
  expect(fields.filter((name) => !text('bemwatch.sigmf-ext.md').includes(`| \`${name}\` `))).toEqual([]);
  expect(PROBE_FAULTS.filter((fault) => !text('docs/duty.md').includes(`\`${fault}\``))).toEqual([]);
});

it('links only to files and headings that exist', () => {
  const anchors = (page) =>
    [...text(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = PAGES.flatMap((page) =>
    [...text(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(join(ROOT, target)) && (!anchor || anchors(target).includes(anchor)) ? [] : `${page} ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});
