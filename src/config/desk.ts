import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { readTextFile } from '../formats/text/decode.js';
import { readTlsFiles } from './certificates.js';
import { ConfigDocument, describeIssue } from './document.js';
import { checkHttp, httpKeys, token } from './http-schema.js';
import { tlsFiles } from './output-schema.js';
import { type Address, duration, section, text, url } from './values.js';

const isBare = (given: string): boolean => {
  const { username, password, search, hash }: Partial<URL> = URL.canParse(given) ? new URL(given) : {};
  return !(username || password || search || hash);
};

const probe = section({
  url: url('http', 'https')
    .refine(isBare, 'must hold no login, ? or #. Give the token as token')
    .describe("The address of the probe's page."),
  token: token.optional().describe("A token of that probe. With a reader's, the desk cannot act."),
  ...tlsFiles,
});

export const deskSchema = section({
  probes: z
    .array(probe)
    .min(1, 'needs at least one probe')
    .max(10_000)
    .describe('The desk calls these addresses, and no others.'),
  dataDir: text.default('desk-data').describe('Holds the last that was heard of each probe.'),
  poll: duration(0.1, 3600).default(30).describe('How often each probe is asked.'),
  http: section(httpKeys(8688)).prefault({}),
});

export type DeskConfig = z.output<typeof deskSchema>;
export type ListedProbe = DeskConfig['probes'][number];

export const deskJsonSchema = (): object => ({
  title: 'bemwatch desk configuration',
  ...z.toJSONSchema(deskSchema, { io: 'input', target: 'draft-7' }),
});

export const isDeskConfig = (path: string): boolean =>
  'probes' in Object(new ConfigDocument(path, readTextFile(path), process.env).value);

/** Throws one InputError with every fault in it. Paths are relative to `path`. */
export function parseDeskConfig(path: string, text: string, listen?: Address): DeskConfig {
  const document = new ConfigDocument(path, text, process.env);
  const { data, error } = deskSchema.safeParse(document.value, { error: describeIssue });
  document.reportIssues(error?.issues ?? []);
  document.throwIfFaulty();
  if (!data) throw new Error('a fault in the configuration went unreported');
  const locate = (given: string): string => resolve(dirname(path), given);
  const urls = new Set<string>();
  const probes = data.probes.map((one, index) => {
    const url = new URL(one.url).href.replace(/\/+$/, '');
    if (urls.has(url)) document.report(['probes', index, 'url'], `${url} is listed twice`);
    urls.add(url);
    return readTlsFiles(document, ['probes', index], { ...one, url }, locate);
  });
  const http = checkHttp(document, { ...data.http, ...(listen && { listen }) }, locate, 'desk');
  document.throwIfFaulty();
  return { ...data, probes, http, dataDir: locate(data.dataDir) };
}

export const loadDeskConfig = (path: string, listen?: Address): DeskConfig =>
  parseDeskConfig(path, readTextFile(path), listen);
