import { useEffect, useState } from 'preact/hooks';

const TOKEN_KEY = 'bemwatch-token';
const TIMEOUT_MS = 20_000;

export class Unauthorised extends Error {}

export const token = {
  get: (): string | null => localStorage.getItem(TOKEN_KEY),
  set: (value: string): void => localStorage.setItem(TOKEN_KEY, value),
  forget: (): void => localStorage.removeItem(TOKEN_KEY),
};

export async function request(path: string, init: RequestInit = {}): Promise<Response> {
  const headers = new Headers(init.headers);
  if (token.get()) headers.set('authorization', `Bearer ${token.get()}`);
  const response = await fetch(`/api/v1/${path}`, { signal: AbortSignal.timeout(TIMEOUT_MS), ...init, headers });
  if (response.ok) return response;
  const { error = `HTTP ${response.status}` } = await response.json().catch(() => ({}));
  throw response.status === 401 ? new Unauthorised(error) : new Error(error);
}

export const get = async <Reply>(path: string): Promise<Reply> => (await request(path)).json();

export async function post<Reply>(path: string, body: object): Promise<Reply> {
  return (
    await request(path, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) })
  ).json();
}

export function query(values: Record<string, string | number | undefined>): string {
  return String(
    new URLSearchParams(
      Object.entries(values).flatMap(([key, value]) =>
        value === undefined || value === '' ? [] : [[key, String(value)]],
      ),
    ),
  );
}

/** A plain link could not carry the token. */
export async function download(path: string): Promise<void> {
  const response = await request(path, { signal: null });
  const link = document.createElement('a');
  link.download = /filename="(.*)"/.exec(response.headers.get('content-disposition') ?? '')?.[1] ?? '';
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/**
 * Fetches a path, and again whenever `version` changes. The last reply stays until the next has come, unless it is
 * about another `subject`: one station's data must never show under another's name.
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
    get<Reply>(path).then(
      (data) => current && setState({ subject, data }),
      (error) =>
        current &&
        setState((before) => ({
          subject,
          data: before.subject === subject ? before.data : undefined,
          fault: error.message,
        })),
    );
    return () => {
      current = false;
    };
  }, [path, version, subject]);
  return state.subject === subject ? state : {};
}
