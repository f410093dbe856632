// Who may reach the page and the API. A probe and a desk take the same keys.
import { z } from 'zod';
import { readTlsFiles } from './certificates.js';
import type { ConfigDocument } from './document.js';
import { type Address, address, section, text, url } from './values.js';

const ROLES = ['operator', 'reader'] as const;
export type Role = (typeof ROLES)[number];

export const token = text.refine(
  (value) => /^[!-~]{16,}$/.test(value),
  'must be at least 16 characters, without spaces. Make one with: openssl rand -hex 24',
);

const user = section({
  name: text
    .refine((value) => value.length <= 100, 'must be at most 100 characters')
    .describe('Recorded with each act.'),
  token: token.describe('Long and random, such as openssl rand -hex 24 gives.'),
  role: z.enum(ROLES).default('reader').describe('An operator may also act on incidents, and set holds.'),
});

export interface Http {
  listen: Address;
  token?: string;
  readToken?: string;
  users?: z.output<typeof user>[];
  /** The paths of the certificate and the key, or once they are read their contents. */
  tls?: { cert: string; key: string };
  publicUrl?: string;
}

const keys = {
  token: token.optional().describe('Shared by operators, who may act on incidents under any name.'),
  readToken: token.optional().describe('Shared by those who may only read.'),
  users: z.array(user).max(1000).optional().describe('Each has a token of their own.'),
  tls: section({ cert: text.describe('The path of a PEM file.'), key: text.describe('The path of a PEM file.') })
    .optional()
    .describe('Without it, a token travels in the clear.'),
  publicUrl: url('http', 'https').optional().describe('Where staff reach the page. Alerts link to it.'),
};

export const httpKeys = (port: number): typeof keys & { listen: z.ZodDefault<typeof address> } => ({
  listen: address.default({ host: '127.0.0.1', port }).describe('Any address but loopback needs a token.'),
  ...keys,
});

export const isLoopback = (host: string): boolean => /^(localhost|127(\.\d{1,3}){3}|\[?::1\]?)$/i.test(host);

export const needsToken = ({ token, readToken, users = [] }: Http): boolean =>
  token !== undefined || readToken !== undefined || users.length > 0;

/** Reports what is wrong, and reads the certificate. */
export function checkHttp<Given extends Http & { enabled?: boolean }>(
  document: ConfigDocument,
  http: Given,
  locate: (given: string) => string,
  what = 'probe',
): Given {
  const { listen, token, readToken, users = [], enabled = true } = http;
  if (enabled && !isLoopback(listen.host) && !needsToken(http))
    document.report(
      ['http', 'listen'],
      `listening on ${listen.host} opens the ${what} to others, and needs http.token or http.readToken, or http.users`,
    );
  if (token && token === readToken)
    document.report(['http', 'readToken'], 'http.readToken must differ from http.token');
  for (const [at, { name, token: own }] of users.entries()) {
    const before = users.slice(0, at);
    if (before.some((other) => other.name.toLowerCase() === name.toLowerCase()))
      document.report(['http', 'users', at, 'name'], `there are two users called ${JSON.stringify(name)}`);
    if ([token, readToken, ...before.map((other) => other.token)].includes(own))
      document.report(
        ['http', 'users', at, 'token'],
        `the token of ${JSON.stringify(name)} is another's too. Give each their own`,
      );
  }
  return { ...http, tls: http.tls && readTlsFiles(document, ['http', 'tls'], http.tls, locate) };
}
