// The real daemon in the test's own process, on a fake clock. It runs the build, so run `npx tsc` after a change.
//
//   const probe = await testProbe('faulty', { influx: { url: (await influxdb()).url, database: 'bemwatch' } });
//   await probe.start();
//   const { incident } = await probe.told('opened violation');    // lets time pass until the webhook has that alert
//   probe.air('clean');
//   await probe.advance('2h');
//
// testProbe(air, configuration, form) has a folder, and a webhook named `staff` as its first output. The period is 10 s.
// The airs are those of AIR in faults.mjs. The form says where they come from:
//   'scripted'  judged once, then replayed: the default, at about 5 ms a cycle
//   'scripted samples'  the same from samples, which go into exhibits and show the station's load
//   'trace', 'samples'  the real file source, which reads and judges a looped file in every cycle
//   'live'      the real LiveSource, sweep and pipeline on a perfect receiver, over 758-788 MHz: the dearest
// A `source` in the configuration is opened as it is, with its real capture process unless the form is 'live'.
//
// Time stands still between calls, and each of these returns with the daemon at rest, so a test can assert at once:
//   advance('90s'), cycles(n), until(check, limit), told('opened disk', nth), drained()
//   start({ cycles, dataDir }), stop(), kill(), restart(), reload(configuration), ended()
//   suspend('1h') holds the process up; with { machine: true } the steady clock stops too. reboot() kills, and loses /run
// To change its world: air(kind), fail('why') and fail(null) for the receiver, tamper(), failWrites(), configure(),
//   clock.step('-3h'), clock.syncState = 'synchronised', staff.answer = () => [503]
// To look: log (text), lines (as `run --json` prints them), notices (to systemd), gists(), status(), daemon,
//   get('incidents'), post(path, body), fetch('/healthz'), command('export').
//   The page is served only if the configuration has `http`: spread PAGE into it.
//
// Fake time never runs ahead of real work. It waits while a source works, and while any clock.deadline() is pending,
// as it is for each attempt of an output. So give every wait for a server a deadline. A request that httpSink leaves
// unanswered does not hold time up, nor does one for which a server calls leftHanging() of hanging.mjs. Any other
// silence is waited out in real time, for `probe.time.patienceMs`.
// All probes of a test share the true time, and each has its own clock. Servers' Date headers follow the true time,
// but for Alertmanager's: keep a test with it under a minute. Use a spawned daemon (processes.mjs) only where the
// process itself is the subject.
import { cpSync, existsSync, renameSync, rmSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { launch } from '../../dist/daemon/launch.js';
import { markerPath, memoryFolder } from '../../dist/store/marker.js';
import { libcFunction } from '../../dist/system/libc.js';
import { ServiceManager } from '../../dist/system/systemd.js';
import { command } from './command.mjs';
import { air, BOTH, gist, LOADED } from './faults.mjs';
import { atEnd, configure, scratch } from './processes.mjs';
import { httpSink } from './servers.mjs';
import { STATION } from './signals.mjs';
import { sceneJudging, sceneSource } from './sources.ts';
import { FakeClock, toMs } from './time.ts';

export { BOTH, gist, LOADED };

export const PAGE = { http: { listen: '127.0.0.1:0' } };

const RLIMIT_FSIZE = 1;
const UNLIMITED = 2n ** 64n - 1n;
const setrlimit = libcFunction('int setrlimit(int, void *)');
const limitFiles = (bytes) => setrlimit(RLIMIT_FSIZE, BigUint64Array.of(bytes, UNLIMITED));

/** Each cycle waits for its write to reach the disk, which takes no time in memory. A container may have too little. */
const FAST_FOLDER = ['/dev/shm'].find(
  (path) => existsSync(path) && statfsSync(path).bavail * statfsSync(path).bsize > 2e9,
);

/** libsql holds a closed database until its statements are collected. New files are free of that, as after an exit. */
function renewJournal(dataDir) {
  for (const path of ['', '-wal', '-shm'].map((ending) => join(dataDir, `journal.db${ending}`)).filter(existsSync)) {
    cpSync(path, `${path}.kept`);
    renameSync(`${path}.kept`, path);
  }
}

class TestProbe {
  folder = scratch(FAST_FOLDER);
  dataDir = join(this.folder, 'data');
  clock = new FakeClock();
  time = this.clock.time;
  /** Since the last start. */
  log = '';
  lines = [];
  notices = [];
  #scene;
  #more;
  #run;
  #writesFail = false;

  constructor(kind, more, form, staff) {
    this.staff = staff;
    this.#scene = { form, fault: null, tampered: {} };
    this.air(kind);
    this.configure(more);
    atEnd(() => this.#run && this.#halt());
  }

  get daemon() {
    return this.#run.daemon;
  }

  /** Writes the configuration's file. */
  configure(more = this.#more) {
    this.#more = more;
    const { form, path } = this.#scene;
    const { alerts = [], ...rest } = more;
    this.config = configure(this.folder, {
      source: form === 'live' ? { type: 'simulator', gain: 30 } : { type: 'file', path, loop: true },
      stations: [form.endsWith('samples') ? STATION : LOADED],
      http: { enabled: false },
      alerts: [{ type: 'webhook', name: 'staff', url: this.staff.url }, ...alerts],
      ...rest,
      scan: { ...(form === 'live' && { range: '758-788' }), ...rest.scan },
    });
  }

  air(kind) {
    const path = air(this.folder, kind, this.#scene.form.endsWith('samples') ? 'samples' : 'trace');
    Object.assign(this.#scene, { kind, path });
    return path;
  }

  /** Makes a scripted or a live receiver fail with this message, or with null work again. */
  fail(fault) {
    this.#scene.fault = fault;
  }

  /** Fields to lay over each `signal`, the `observation`, the `calibration`, the whole `outcome`, and the `windows` by their lower edge in MHz. */
  tamper(tampered) {
    this.#scene.tampered = tampered;
  }

  /** While time passes, every write to a file fails, as on a disk that has turned read-only. It hits all of a test's probes. */
  failWrites(fails) {
    this.#writesFail = fails;
  }

  /** Returns when the daemon is ready, before its first scripted cycle. Throws what `bemwatch run` would exit with. */
  async start({ cycles, dataDir } = {}) {
    const { clock, time } = this;
    clock.restart();
    Object.assign(this, { log: '', lines: [], notices: [] });
    const at = (level) => (message) => {
      this.log += `${clock.isoTime().slice(0, 19)}Z ${level.padEnd(5)} ${message}\n`;
    };
    const service = new ServiceManager(clock, {});
    service.notify = (...words) => this.notices.push(...words);
    const sourceClock = clock.marked('source');
    const run = await this.#onDisk(() =>
      launch({
        path: this.config,
        overrides: { dataDir },
        cycles,
        clock,
        service,
        log: { debug() {}, info: at('info'), warn: at('warn'), error: at('error') },
        createSource: (source, context) => sceneSource(source, { ...context, clock: sourceClock }, this.#scene),
        createJudging: (source, kept) => sceneJudging(source, clock, this.#scene, kept),
      }),
    );
    this.#run = run;
    run.daemon.subscribe(
      (event) => event.type === 'cycle' && this.lines.push(...JSON.parse(JSON.stringify(event.stations))),
    );
    // Whatever else the daemon does, it is at rest only while a timer of its own can wake it.
    const isBusy = () =>
      !clock.timers().some(({ mark, isDeadline }) => (run.isReloading ? isDeadline : mark || this.#isStopping()));
    time.busy.add(isBusy);
    await this.#onDisk(() => {
      run
        .run()
        .catch((error) => {
          run.error = error;
        })
        .then(() => {
          run.hasEnded = time.busy.delete(isBusy);
        });
      return time.settle();
    });
    if (run.error) await this.ended();
    return this;
  }

  /** Lets time pass until the daemon has ended by itself, and throws what it threw. */
  async ended() {
    const run = this.#run;
    if (!(await this.#pass('1d', () => run.hasEnded))) throw new Error(`the daemon does not end\n${this.log}`);
    renewJournal(run.daemon.config.dataDir);
    const { error } = run;
    run.error = undefined;
    if (error) throw error;
  }

  /** As on SIGTERM. */
  async stop() {
    this.daemon.stop();
    await this.ended();
  }

  /** As on SIGKILL: nothing more is sent, and the data folder stays as it is now. */
  async kill() {
    await this.time.settle();
    const { dataDir } = this.daemon.config;
    const kept = [dataDir, ...this.#inMemory()].filter(existsSync);
    for (const path of kept) cpSync(path, `${path}.kept`, { recursive: true });
    await this.#halt();
    for (const path of [dataDir, ...this.#inMemory()]) rmSync(path, { recursive: true, force: true });
    for (const path of kept) renameSync(`${path}.kept`, path);
  }

  /** A power cut that lasts `span`. Start it again afterwards. */
  async reboot(span = '1m') {
    await this.kill();
    for (const path of this.#inMemory()) rmSync(path, { force: true });
    await this.advance(span);
    this.clock.reboot();
  }

  async restart(options) {
    await this.stop();
    return this.start(options);
  }

  /** As on SIGHUP. Without a configuration, the file is read as it is. */
  async reload(more) {
    const run = this.#run;
    if (more) this.configure(more);
    run.isReloading = true;
    void run.reload().finally(() => {
      run.isReloading = false;
    });
    await this.until(() => !run.isReloading);
  }

  suspend(span, options) {
    return this.clock.suspend(span, options);
  }

  async advance(span) {
    await this.#pass(span);
  }

  /** Lets time pass until the check gives something truthy, and returns that. It fails after `limit`, by default 360 cycles. */
  async until(check, limit = 360_000 * this.daemon.config.scan.period, what = String(check)) {
    let cause: unknown;
    const value = await this.#pass(limit, async () => {
      if (this.#run.error) throw this.#run.error;
      try {
        return await check();
      } catch (error) {
        cause = error;
      }
    });
    if (value) return value;
    throw new Error(`${toMs(limit) / 1000} s passed without: ${what}\ntold: ${this.gists()}\n${this.log}`, { cause });
  }

  /** Lets this many more cycles pass, gaps too, and returns the last line that was reported. */
  async cycles(count) {
    const { recorder } = this.daemon;
    const { record } = recorder;
    let left = count;
    recorder.record = (...args) => record.apply(recorder, args).then(() => left--);
    await this.until(() => left <= 0, '30d').finally(() => Reflect.deleteProperty(recorder, 'record'));
    return this.lines.at(-1);
  }

  /** Waits for an alert at the webhook, such as `opened disk` or `resolved violation`. A repeat does not count. */
  told(what, nth = 0, limit = undefined) {
    const distinct = () => [...new Map(this.staff.alerts().map((alert) => [alert.id, alert])).values()];
    return this.until(() => distinct().filter((alert) => gist(alert) === what)[nth], limit, what);
  }

  /** What the webhook has taken so far. */
  gists() {
    return this.staff.alerts().map(gist);
  }

  /** Waits until no output has anything left to send. */
  drained(limit) {
    return this.until(() => this.status().outputs.every(({ depth }) => depth === 0), limit, 'empty outboxes');
  }

  status() {
    return JSON.parse(JSON.stringify(this.daemon.status()));
  }

  /** Runs a command on this probe's configuration. A command is on the machine's real time. */
  command(...args) {
    return command([...args, '--config', this.config]);
  }

  get url() {
    const url = [...this.log.matchAll(/the page is at (\S+)\//g)].at(-1)?.[1];
    if (!url) throw new Error(`no page is served: add PAGE to the configuration\n${this.log}`);
    return url;
  }

  fetch(path, init) {
    return this.#onDisk(() => fetch(this.url + path, init));
  }

  async get(path, init) {
    return (await this.fetch(`/api/v1/${path}`, init)).json();
  }

  async post(path, body, headers = {}) {
    const init = { method: 'POST', headers: { 'content-type': 'application/json', ...headers } };
    const reply = await this.get(path, { ...init, body: JSON.stringify(body) });
    await this.advance(0);
    return reply;
  }

  /** What the daemon leaves in the machine's memory. */
  #inMemory() {
    const { journalId, unstored } = this.daemon.keeper;
    return [
      markerPath(journalId),
      ...unstored.notes().flatMap(({ folder, path }) => (folder === memoryFolder() ? path : [])),
    ];
  }

  #isStopping() {
    return this.notices.includes('STOPPING=1');
  }

  #pass(span, check) {
    return this.#onDisk(() => this.time.run(span, check));
  }

  async #onDisk(work) {
    if (!this.#writesFail) return work();
    limitFiles(0n);
    try {
      return await work();
    } finally {
      limitFiles(UNLIMITED);
    }
  }

  /** Ends the daemon with nothing more sent, reported or logged, and no time passed. */
  async #halt() {
    const run = this.#run;
    if (run.hasEnded) return;
    const seen = { log: this.log, lines: [...this.lines] };
    const { deliveries } = run.daemon;
    if (deliveries) deliveries.flush = () => deliveries.stop();
    run.daemon.stop();
    await this.time.run('1m', () => run.hasEnded);
    Object.assign(this, seen);
    run.error = undefined;
  }
}

export async function testProbe(kind = 'clean', more = {}, form = 'scripted') {
  return new TestProbe(kind, more, form, await httpSink());
}
