import { useEffect, useState } from 'preact/hooks';

const TOKEN_KEY = 'bemwatch-token';
const TIMEOUT_MS = 20_000;

/** A probe takes no act while it makes an exhibit, and a desk waits for its probes. */
const PATIENT_MS = 120_000;

/** The waits before each further try. A view goes on at the last for as long as it is open. */
const RETRY_MS = [500, 1500, 4000];

/** A failure, in words for the user. */
class Failure extends Error {
  /** `status` is 0 if there was no answer. */
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }

  get mayPass(): boolean {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

export const token = {
  get: (): string | null => localStorage.getItem(TOKEN_KEY),
  set: (value: string): void => localStorage.setItem(TOKEN_KEY, value),
  forget: (): void => localStorage.removeItem(TOKEN_KEY),
};

/** Whatever the browser has thrown, its own words are not shown. */
export const failureOf = (error: unknown): Failure =>
  error instanceof Failure ? error : new Failure('There is no answer.', 0);

function wordsFor(status: number, said: unknown, isAct: boolean): string {
  if (status === 401) return 'The token is not accepted.';
  if (status === 429) return 'There have been too many requests in the last minute.';
  // An act that was taken, but not stored, says so. Any other fault of the server is for its log.
  if (typeof said !== 'string' || (status === 500 && !isAct)) return 'The server could not answer that.';
  return `${said.charAt(0).toUpperCase()}${said.slice(1)}${said.endsWith('.') ? '' : '.'}`;
}

/** One try, with the whole of the reply. */
export async function request(
  path: string,
  init: RequestInit = {},
  bearer = token.get(),
): Promise<{ headers: Headers; body: Blob }> {
  try {
    const headers = new Headers(init.headers);
    if (bearer) headers.set('authorization', `Bearer ${bearer}`);
    const response = await fetch(`/api/v1/${path}`, { signal: AbortSignal.timeout(TIMEOUT_MS), ...init, headers });
    if (response.ok) return { headers: response.headers, body: await response.blob() };
    const { error } = await response.json().catch(() => ({}));
    throw new Failure(wordsFor(response.status, error, init.method === 'POST'), response.status);
  } catch (error) {
    throw failureOf(error);
  }
}

const jsonOf = async <Reply>({ body }: { body: Blob }): Promise<Reply> => JSON.parse(await body.text());

export const get = async <Reply>(path: string): Promise<Reply> => jsonOf(await request(path));

/** Tries again where there was no answer. The server takes an act that comes twice only once. */
async function retried<Result>(work: () => Promise<Result>): Promise<Result> {
  for (const waitMs of RETRY_MS) {
    try {
      return await work();
    } catch (error) {
      if (failureOf(error).status !== 0) throw error;
      await new Promise((resolve) => setTimeout(resolve, waitMs));
    }
  }
  return work();
}

export async function post<Reply>(path: string, body: object): Promise<Reply> {
  const init = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
  return jsonOf(await retried(() => request(path, { ...init, signal: AbortSignal.timeout(PATIENT_MS) })));
}

/** An empty value is left out, but for a key that ends in `=`. */
export function query(values: Record<string, string | number | undefined>): string {
  const given = Object.entries(values).filter(
    ([key, value]) => value !== undefined && (value !== '' || key.endsWith('=')),
  );
  return String(new URLSearchParams(given.map(([key, value]) => [key.replace(/=$/, ''), String(value)])));
}

/** A plain link could not carry the token. */
export async function download(path: string): Promise<void> {
  const { headers, body } = await retried(() => request(path, { signal: null }));
  const link = document.createElement('a');
  link.download = /filename="(.*)"/.exec(headers.get('content-disposition') ?? '')?.[1] ?? '';
  // As plain bytes, so that a report is never opened as a part of this site.
  link.href = URL.createObjectURL(new Blob([body], { type: 'application/octet-stream' }));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/**
 * Fetches a path, and again whenever `version` changes or it has failed. The last reply stays until the next has come,
 * unless it is about another `subject`: one station's data must never show under another's name.
 */
export function useApi<Reply>(
  path: string | undefined,
  version: unknown,
  subject: unknown = path,
): { data?: Reply; fault?: string } {
  const [state, setState] = useState<{ subject?: unknown; data?: Reply; fault?: string }>({});
  useEffect(() => {
    if (path === undefined) return;
    let current = true;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const ask = (tries: number): Promise<unknown> =>
      get<Reply>(path).then(
        (data) => current && setState({ subject, data }),
        (error) => {
          if (!current) return;
          const { mayPass, message } = failureOf(error);
          const fault = mayPass ? `${message} Trying again…` : message;
          setState((before) => ({ subject, data: before.subject === subject ? before.data : undefined, fault }));
          if (mayPass) timer = setTimeout(() => ask(tries + 1), RETRY_MS[Math.min(tries, RETRY_MS.length - 1)]);
        },
      );
    void ask(0);
    return () => {
      current = false;
      clearTimeout(timer);
    };
  }, [path, version, subject]);
  return state.subject === subject ? state : {};
}
