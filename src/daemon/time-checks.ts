import type { ProbeCheck } from '../incidents/track.js';
import { LARGE_OFFSET_S } from '../outputs/server-clock.js';
import { LEAST_JUMP_MS } from '../system/clock.js';
import { lasting, utc } from '../wording/times.js';
import type { TimeAccount } from './timekeeper.js';

/** Chosen: however short the period, a restart takes seconds, and so may a card that is slow to sync. */
const BORNE_S = { absence: 10, holdUp: 2.5 };

const at = (timeMs: number): string => utc(new Date(timeMs).toISOString());

function holdUpCheck({ heldUpS: seconds, stamp }: TimeAccount): ProbeCheck {
  if (seconds === 0) return { fault: 'held-up' };
  const detail = `Nothing was judged for ${lasting(seconds)}, until ${at(stamp.wallMs)}: the process was stopped, the machine was suspended, or the disk did not answer. It runs again. The system's log may say why.`;
  return { fault: 'held-up', detail, missed: { seconds, borneS: BORNE_S.holdUp } };
}

function absenceCheck({ absence }: TimeAccount): ProbeCheck {
  if (!absence) return { fault: 'not-running' };
  const { fromMs, seconds, isByWallClock, isRestored } = absence;
  const cause = isRestored
    ? 'It is restored from a backup of that time. Incidents that another card announced after that get no end from this one'
    : `The daemon was stopped or killed, ${isByWallClock ? 'the machine was off, ' : ''}or the disk took nothing. journalctl -u bemwatch may say why`;
  const detail = `The journal has no cycle for ${lasting(seconds)}${isByWallClock ? " by the probe's clock" : ''}, from ${at(fromMs)}. ${cause}.`;
  return { fault: 'not-running', detail, missed: { seconds, borneS: BORNE_S.absence } };
}

/** A step of less than a period leaves the cycles in their order and in their places. */
function stepCheck({ stepS, stamp: { wallMs } }: TimeAccount, periodS: number): ProbeCheck {
  if (Math.abs(stepS) < Math.max(LEAST_JUMP_MS / 1000, Math.min(periodS, LARGE_OFFSET_S)))
    return { fault: 'clock-step' };
  const before = at(wallMs - 1000 * stepS);
  const step = `The clock has stepped ${lasting(Math.abs(stepS))} ${stepS > 0 ? 'forward' : 'back'}, from ${before} to ${at(wallMs)}.`;
  const effect =
    stepS > 0
      ? `Earlier cycles keep their stamps, so look for them before ${before}.`
      : `Earlier cycles keep their stamps, up to ${before}. Views that end now leave those out, and new cycles fall among them.`;
  const detail = `${step} ${effect} None is deleted, and bemwatch export gives them all. Check NTP.`;
  return { fault: 'clock-step', detail, state: step, urgent: true };
}

export const timeChecks = (account: TimeAccount, periodS: number): ProbeCheck[] => [
  holdUpCheck(account),
  absenceCheck(account),
  stepCheck(account, periodS),
];
