// Asks one probe. Whatever answers may be slow, huge or no probe at all.
import { type IncomingMessage, request as plainRequest } from 'node:http';
import { Agent, request as secureRequest } from 'node:https';
import { Readable } from 'node:stream';
import type { z } from 'zod';
import { FOR_HEADER } from '../api/access.js';
import type { ListedProbe } from '../config/desk.js';
import { messageOf } from '../errors.js';
import { tlsOptions } from '../outputs/http.js';
import type { Clock } from '../system/clock.js';
import { VERSION } from '../version.js';

/** The largest that a probe gives is a page of incidents with many exhibits each. */
const MOST_REPLY_BYTES = 4e6;

/** A bundle is at most 200 MB. */
const MOST_FILE_BYTES = 210e6;

/** A download may be slow, but not silent for longer than this. */
const STALL_MS = 60_000;

/** `status` is that of the probe's refusal, or 0 if there was no answer that could be used. */
export class ProbeFailure extends Error {
  constructor(
    message: string,
    readonly status = 0,
    /** Whether the request may have reached it. */
    readonly wasSent = true,
  ) {
    super(message);
  }
}

const NOT_SENT: Record<string, string> = {
  ECONNREFUSED: 'nothing listens at its address',
  EHOSTUNREACH: 'there is no route to it',
  ENETUNREACH: 'there is no route to it',
  ENOTFOUND: 'its name is not known',
  EAI_AGAIN: 'its name cannot be looked up',
};

const NO_PROBE = 'what answers is no bemwatch probe, or one too new for this desk';

interface Asking {
  timeoutMs: number;
  /** With a body it is a POST, made for the person who is named. */
  body?: { by: string };
}

export class Client {
  /** Its own, so that each probe's TLS session is kept for the next poll. */
  private readonly agent: Agent | false;

  constructor(
    private readonly listed: ListedProbe,
    private readonly clock: Clock,
    private readonly stop: AbortSignal,
  ) {
    this.agent = listed.url.startsWith('https:') && new Agent({ maxCachedSessions: 1 });
  }

  async json<Shape extends z.ZodType>(path: string, shape: Shape, asking: Asking): Promise<z.output<Shape>> {
    const value = await this.exchange(path, asking, (response) => this.valueOf(response));
    const parsed = shape.safeParse(value);
    if (!parsed.success) throw new ProbeFailure(NO_PROBE);
    return parsed.data;
  }

  /** The time limit is for the start of the reply. */
  file(path: string, asking: Asking): Promise<{ body: Readable; bytes?: number }> {
    return this.exchange(path, asking, async (response) => {
      response.setTimeout(STALL_MS, () => response.destroy(new ProbeFailure('it has fallen silent')));
      const body = Readable.from(limited(response, MOST_FILE_BYTES), { objectMode: false });
      body.on('close', () => response.destroy());
      return { body, bytes: Number(response.headers['content-length']) || undefined };
    });
  }

  private async valueOf(response: IncomingMessage): Promise<unknown> {
    const chunks: Buffer[] = [];
    for await (const chunk of limited(response, MOST_REPLY_BYTES)) chunks.push(chunk);
    const text = Buffer.concat(chunks).toString();
    const { token } = this.listed;
    try {
      // A server may repeat what it was sent.
      return JSON.parse(token ? text.replaceAll(JSON.stringify(token).slice(1, -1), '…') : text);
    } catch {
      return undefined;
    }
  }

  private async refusal(response: IncomingMessage, status: number): Promise<ProbeFailure> {
    if (status >= 300 && status < 400)
      return new ProbeFailure('it redirects elsewhere, and the desk follows no redirect. List the right address');
    if (status === 401) return new ProbeFailure(this.listed.token ? "it refuses the desk's token" : 'it needs a token');
    const { error } = Object(await this.valueOf(response));
    return typeof error === 'string'
      ? new ProbeFailure(error.slice(0, 2500), status)
      : new ProbeFailure(`it answers HTTP ${status}, and not as a probe does`);
  }

  /** No proxy is used and no redirect followed: the token goes to the listed address and nowhere else. */
  private async exchange<Result>(
    path: string,
    { timeoutMs, body }: Asking,
    read: (response: IncomingMessage) => Promise<Result>,
  ): Promise<Result> {
    const { listed, agent, stop } = this;
    const url = new URL(`${listed.url}/api/v1/${path}`);
    const headers = {
      'user-agent': `bemwatch/${VERSION}`,
      ...(listed.token && { authorization: `Bearer ${listed.token}` }),
      ...(body && { 'content-type': 'application/json', [FOR_HEADER]: encodeURIComponent(body.by) }),
    };
    const options = { method: body ? 'POST' : 'GET', headers, agent, signal: stop };
    const request = agent ? secureRequest(url, { ...options, ...tlsOptions(listed, url) }) : plainRequest(url, options);
    let cancel = (): void => {};
    try {
      return await new Promise<Result>((resolve, reject) => {
        const late = (): void => reject(new ProbeFailure(`it has not answered within ${timeoutMs / 1000} s`));
        cancel = this.clock.deadline(timeoutMs, late);
        request.on('error', reject).end(body && JSON.stringify(body));
        request.on('response', (response) => {
          const { statusCode = 0 } = response;
          response.on('error', reject);
          if (statusCode >= 200 && statusCode < 300) read(response).then(resolve, reject);
          else this.refusal(response, statusCode).then(reject, reject);
        });
      });
    } catch (error) {
      request.destroy();
      if (error instanceof ProbeFailure) throw error;
      const unsent = NOT_SENT[String(Object(error).code)];
      throw new ProbeFailure(unsent ?? `the connection has failed (${messageOf(error)})`, 0, !unsent);
    } finally {
      cancel();
    }
  }
}

async function* limited(response: IncomingMessage, mostBytes: number): AsyncGenerator<Buffer> {
  let bytes = 0;
  for await (const chunk of response) {
    bytes += chunk.length;
    if (bytes > mostBytes) throw new ProbeFailure(`its answer is larger than ${mostBytes / 1e6} MB`);
    yield chunk;
  }
}
