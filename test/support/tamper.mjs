// Loaded into a daemon with --import, to give it a wrong clock and made-up judgements. See tampering() in faults.mjs.
import { readFileSync } from 'node:fs';
import { Judging } from '../../dist/daemon/judging.js';
import { FileSource } from '../../dist/daemon/sources/file-source.js';
import { ClockWatch } from '../../dist/system/clock.js';
import { tampered } from './tampered.mjs';

const read = () => JSON.parse(readFileSync(process.env.TAMPER, 'utf8'));
let { aheadS = 0 } = read();

const TrueDate = Date;
const now = () => TrueDate.now() + 1000 * aheadS;
globalThis.Date = new Proxy(TrueDate, {
  construct: (_, args) => (args.length > 0 ? new TrueDate(...args) : new TrueDate(now())),
  get: (_, key) => (key === 'now' ? now : TrueDate[key]),
});

const { state } = ClockWatch.prototype;
ClockWatch.prototype.state = function () {
  return { ...state.call(this), sync: read().sync ?? 'unsynchronised' };
};

const { calibration } = FileSource.prototype;
FileSource.prototype.calibration = function () {
  return { ...calibration.call(this), ...read().calibration };
};

const { next } = Judging.prototype;
Judging.prototype.next = async function (config) {
  const outcome = await next.call(this, config);
  const wanted = read();
  aheadS = wanted.aheadS ?? 0;
  return tampered(outcome, wanted);
};
