// What the benchmarks share: timing, reading /proc, and saying whether a target was met.
import { spawnSync } from 'node:child_process';
import { closeSync, fsyncSync, openSync, readFileSync, writeSync } from 'node:fs';
import { cpus } from 'node:os';
import { cleanUp, MAIN } from '../test/support/processes.mjs';

const TICKS_PER_S = 100;
/** Not maxRSS, which a process inherits from its parent. */
const PEAK_MEMORY = `data:text/javascript,import{readFileSync}from"node:fs";process.on("exit",()=>console.error("peak",parseInt(readFileSync("/proc/self/status","utf8").split("VmHWM:")[1])))`;

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export function target(what, figure, aim, met) {
  console.log(`${what}: ${figure} (target ${aim}: ${met ? 'met' : 'MISSED'})`);
  if (!met) process.exitCode = 1;
}

/** Runs the parts named on the command line, or all of them. */
export async function runParts(parts) {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
  const unknown = names.find((name) => !parts[name]);
  if (unknown) throw new Error(`there is no part "${unknown}". There are: ${Object.keys(parts).join(', ')}`);
  console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.version}`);
  for (const name of names) await Promise.resolve().then(parts[name]).finally(cleanUp);
}

export function timed(command, args) {
  const startMs = performance.now();
  const { status, stdout, stderr, error } = spawnSync(command, args, { encoding: 'utf8', maxBuffer: 1e9 });
  if (status !== 0) throw new Error(`${command} ${args.join(' ')}: ${error?.message ?? stderr}`);
  return { seconds: (performance.now() - startMs) / 1000, out: stdout, err: stderr };
}

export function timedCommand(args) {
  const run = timed(process.execPath, ['--import', PEAK_MEMORY, MAIN, ...args]);
  return { ...run, peakMB: Math.max(...[...run.err.matchAll(/^peak (\d+)/gm)].map((match) => match[1] * 1.024e-3)) };
}

export function writeRepeated(path, block, bytes) {
  const file = openSync(path, 'w');
  for (let done = 0; done < bytes; done += block.length) writeSync(file, block);
  // Otherwise the kernel writes it out during the measurement.
  fsyncSync(file);
  closeSync(file);
  return path;
}

const proc = (pid, name) => readFileSync(`/proc/${pid}/${name}`, 'utf8');
const family = (pid) => [pid, ...proc(pid, `task/${pid}/children`).split(' ').filter(Boolean)];
const total = (pid, read) => family(pid).reduce((sum, member) => sum + read(member), 0);

/** Each of these covers a process and its children. */
export const memoryMB = (pid) => total(pid, (member) => /VmRSS:\s*(\d+)/.exec(proc(member, 'status'))[1] * 1.024e-3);
/** The processes share Node's own code, which `memoryMB` counts in each. This shares it out. */
export const ownMemoryMB = (pid) =>
  total(pid, (member) => /\nPss:\s*(\d+)/.exec(proc(member, 'smaps_rollup'))[1] * 1.024e-3);
export const writtenBytes = (pid) => total(pid, (member) => Number(/\nwrite_bytes: (\d+)/.exec(proc(member, 'io'))[1]));
export const cpuSeconds = (pid) =>
  total(pid, (member) => {
    const fields = proc(member, 'stat').split(') ')[1].split(' ');
    return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_S;
  });
