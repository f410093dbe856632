import { spawnSync } from 'node:child_process';
import { chownSync, existsSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { libcFunction } from './libc.js';

export interface Account {
  name: string;
  uid: number;
  gid: number;
  home: string;
}

const RLIMIT_NICE = 13;
/** The unit's LimitNICE=-10, as the kernel counts it. */
const NICE_LIMIT = 30n;

export const isRoot = (): boolean => process.getuid?.() === 0;

export function findAccount(user: string): Account | undefined {
  const { status, stdout } = spawnSync('getent', ['passwd', user], { encoding: 'utf8' });
  if (status !== 0) return undefined;
  const [name, , uid, gid, , home] = stdout.split(':');
  return { name, uid: Number(uid), gid: Number(gid), home };
}

/** Makes a missing data folder as systemd would. */
export function makeFolderFor(owner: Account | undefined, folder: string): void {
  if (existsSync(folder)) return;
  mkdirSync(dirname(folder), { recursive: true });
  mkdirSync(folder, owner && { mode: 0o750 });
  if (owner) chownSync(folder, owner.uid, owner.gid);
}

/** Gives up root for good, so that whatever is made from here on is this user's. */
export function become({ name, uid, gid, home }: Account): void {
  libcFunction('int setrlimit64(int, const void *)')?.(RLIMIT_NICE, BigUint64Array.of(NICE_LIMIT, NICE_LIMIT));
  (process as unknown as { initgroups(user: string, group: number): void }).initgroups(name, gid);
  process.setgid?.(gid);
  process.setuid?.(uid);
  Object.assign(process.env, { HOME: home, USER: name, LOGNAME: name });
}
