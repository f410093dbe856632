import { z } from 'zod';
import { deskSchema } from '../../dist/config/desk.js';
import { maskSchema } from '../../dist/config/mask-file.js';
import { configSchema } from '../../dist/config/schema.js';
import { LIMITS } from '../../dist/formats/limits.js';
import { code, page, table } from './markdown.mjs';

/** Zod leaves out the default of a value that is parsed. */
function withDefault({ zodSchema, jsonSchema }) {
  const { type, defaultValue } = zodSchema._zod.def;
  if (type === 'default')
    jsonSchema.default = defaultValue.host ? `${defaultValue.host}:${defaultValue.port}` : defaultValue;
}

const formsOf = (node) => (node.anyOf ?? node.oneOf)?.flatMap(formsOf) ?? (node.items ? formsOf(node.items) : [node]);

function rowsOf(parent, path) {
  return Object.entries(parent.properties ?? {}).flatMap(([name, node]) => {
    if (node.const !== undefined) return [];
    const key = [...path, name];
    const forms = formsOf(node);
    const below = forms.some(({ properties }) => properties?.type?.const)
      ? []
      : forms.flatMap((one) => rowsOf(one, key));
    if (!node.description && below.length === 0) throw new Error(`the key ${key.join('.')} needs a description`);
    const isPlain = node.default !== undefined && typeof node.default !== 'object';
    const given = parent.required?.includes(name) ? 'required' : isPlain ? code(node.default) : '';
    const choices = [...new Set(forms.flatMap((one) => one.enum ?? []))].map(code);
    const meaning = [node.description, choices.length > 0 && `One of ${choices.join(', ')}.`].filter(Boolean).join(' ');
    return [...(node.description ? [[code(key.join('.')), given, meaning]] : []), ...below];
  });
}

function sections(title, schema) {
  const root = z.toJSONSchema(schema, { io: 'input', override: withDefault });
  const keys = (node, path) => table(['Key', 'Default', 'Meaning'], rowsOf(node, path));
  const typed = Object.entries(root.properties).flatMap(([name, node]) =>
    formsOf(node)
      .filter(({ properties }) => properties?.type?.const)
      .flatMap((form) => [`### ${name} of type ${form.properties.type.const}`, keys(form, [name])]),
  );
  return [`## ${title}`, keys(root, []), ...typed];
}

export const keysPage = () =>
  page(
    'Keys',
    'A default without a unit is in seconds, bytes, samples a second or decibels. [Quantities](../files.md#quantities) says how to write a value.',
    sections('A probe', configSchema),
    sections('A desk', deskSchema),
    sections('A mask', maskSchema),
  );

const LIMITED = {
  lineChars: 'Characters in a line',
  idleLines: 'Lines in a row without data',
  bins: 'Bins in a sweep, or points in a trace',
  cells: 'Cells in a trace file or a correction table',
  traces: 'Traces in a file',
  titleLines: "Lines above a station list's headings",
  columns: 'Columns of a station list',
  linesInCell: 'Lines in one of its cells',
  metadataBytes: 'Bytes of metadata, of a correction table or of a certificate',
  configurationBytes: 'Bytes of a configuration',
  nesting: 'Levels of nesting in YAML or JSON',
  configuredStations: 'Stations in a configuration',
  listedStations: 'Stations that are watched from a list',
  stationListBytes: 'Bytes of a station list',
  parts: "SigMF captures, archive entries, different hops, sections of a table, cells in a trace's row",
  tunings: 'Tunings of a recording',
  channels: 'Channels of a recording',
  decompressedBytes: 'Bytes after unpacking',
  freelyDecompressedBytes: 'Bytes that are unpacked whatever the packed size',
  compressionRatio: 'Beyond those, times the packed size',
};

export const limitsPage = () =>
  page(
    'Limits on files',
    'Past each of these a file is refused, and the message names the limit.',
    table(
      ['What', 'At most'],
      Object.entries(LIMITS).map(([name, value]) => {
        if (!LIMITED[name]) throw new Error(`the limit ${name} needs a description`);
        return [LIMITED[name], value.toLocaleString('en')];
      }),
    ),
  );
