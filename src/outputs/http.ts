import { once } from 'node:events';
import { request as plainRequest } from 'node:http';
import { request as secureRequest } from 'node:https';
import { connect } from 'node:net';
import type { Refusal } from '../store/outbox.js';
import { VERSION } from '../version.js';
import { RetryLater } from './output.js';

export interface Reply {
  status: number;
  /** The start of the body, on one line. */
  text: string;
  retryAfterS?: number;
}

export interface Login {
  username?: string;
  password?: string;
}

const MOST_REPLY_CHARS = 4096;

/** A password in an address may hold a percent sign that stands for itself. */
function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** An HTTP destination. Redirects are not followed: they would turn a POST into a GET, or take a token elsewhere. */
export class Endpoint {
  readonly secrets: (string | undefined)[];
  private readonly url: URL;
  private readonly authorization: string | undefined;

  constructor(address: string, login: Login = {}, authorization?: string) {
    this.url = new URL(address);
    const [username, password] = [
      login.username ?? decoded(this.url.username),
      login.password ?? decoded(this.url.password),
    ];
    this.url.username = this.url.password = '';
    this.authorization =
      authorization ??
      (username || password ? `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}` : undefined);
    this.secrets = [password, this.authorization?.replace(/^\w+ /, ''), ...this.url.searchParams.values()];
  }

  /** `path` is added to the address's own. */
  send(
    method: string,
    path: string,
    options: {
      query?: Record<string, string | undefined>;
      headers?: Record<string, string>;
      body?: string | Buffer;
      signal: AbortSignal;
    },
  ): Promise<Reply> {
    const url = new URL(this.url);
    if (path) url.pathname = url.pathname.replace(/\/$/, '') + path;
    for (const [key, value] of Object.entries(options.query ?? {}))
      if (value !== undefined) url.searchParams.set(key, value);
    const headers = {
      'user-agent': `bemwatch/${VERSION}`,
      ...(this.authorization && { authorization: this.authorization }),
      ...options.headers,
    };
    return new Promise((resolve, reject) => {
      const request = (url.protocol === 'https:' ? secureRequest : plainRequest)(
        url,
        { method, headers, signal: options.signal },
        (response) => {
          let text = '';
          const finish = (): void =>
            resolve({
              status: response.statusCode ?? 0,
              text: text.replace(/\s+/g, ' ').trim(),
              retryAfterS: parseRetryAfter(response.headers['retry-after']),
            });
          response.setEncoding('utf8').on('end', finish).on('error', reject);
          response.on('data', (chunk) => {
            text += chunk;
            if (text.length < MOST_REPLY_CHARS) return;
            finish();
            response.destroy();
          });
        },
      );
      request.on('error', reject).end(options.body);
    });
  }

  /** Opens a connection and closes it again. */
  async reach(signal: AbortSignal): Promise<void> {
    const { hostname, port, protocol } = this.url;
    const socket = connect({
      host: hostname.replace(/^\[|\]$/g, ''),
      port: Number(port) || (protocol === 'https:' ? 443 : 80),
    });
    await once(socket, 'connect', { signal }).finally(() => socket.destroy());
  }
}

function parseRetryAfter(header: string | undefined): number | undefined {
  const seconds = /^\d+$/.test(header ?? '') ? Number(header) : (Date.parse(header ?? '') - Date.now()) / 1000;
  return seconds > 0 ? seconds : undefined;
}

const REMEDIES: Record<number, string> = {
  401: 'check the token or password',
  403: 'check the token or password',
  404: 'check the address',
};

export const isSuccess = ({ status }: Reply): boolean => status >= 200 && status < 300;

export function retryLater(reply: Reply, detail = reply.text): RetryLater {
  const remedy =
    REMEDIES[reply.status] ??
    (reply.status >= 300 && reply.status < 400 ? 'give the address that it redirects to' : undefined);
  return new RetryLater(
    `HTTP ${reply.status}${detail && ` ${detail.slice(0, 300)}`}${remedy ? `; ${remedy}` : ''}`,
    reply.retryAfterS,
  );
}

/** Only a fault in the message itself is final. A wrong token or address can be put right, and then nothing is lost. */
export function settle(reply: Reply, body: string, detail = reply.text): Refusal[] {
  if (isSuccess(reply)) return [];
  if ([400, 413, 415, 422].includes(reply.status)) return [{ reason: retryLater(reply, detail).message, body }];
  throw retryLater(reply, detail);
}
