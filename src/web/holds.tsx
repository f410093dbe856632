import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Hold } from '../incidents/holds.js';
import { holdWords } from '../wording/cases.js';
import { type Caller, Field, useActing, useDraft } from './forms.js';
import { Fault, Panel, Select } from './parts.js';

const HOURS = [
  ['1', '1 hour'],
  ['4', '4 hours'],
  ['8', '8 hours'],
  ['24', '1 day'],
  ['72', '3 days'],
  ['168', '1 week'],
] as const;

interface HoldsProps {
  /** What comes before `holds` in the API's path. */
  base: string;
  holds: readonly Omit<Hold, 'leftS'>[];
  stations: readonly (readonly [id: string, label: string])[];
  caller: Caller;
  onDone?(): void;
}

export function Holds({ base, holds, stations, caller, onDone = () => {} }: HoldsProps): JSX.Element {
  const { nameField, isBusy, fault, act } = useActing(caller, onDone);
  const reason = useDraft(`${base}hold`);
  const [station, setStation] = useDraft(`${base}hold-station`);
  const [hours, setHours] = useState('4');
  const submit = async (event: SubmitEvent): Promise<void> => {
    event.preventDefault();
    const body = { station: station || null, forS: 3600 * Number(hours), reason: reason[0] };
    if (await act(`${base}holds`, body, !reason[0].trim() && 'Give the reason for the hold.')) reason[1]('');
  };
  return (
    <Panel title="Planned work">
      <p class="quiet">
        During a hold, measuring goes on, but nothing new is announced. What is still wrong at its end is announced
        then.
      </p>
      {holds.map((hold) => (
        <p key={hold.id}>
          <b>{hold.station ?? 'The whole probe'}</b>, {holdWords(hold)}{' '}
          {caller.mayOperate && (
            <button type="button" disabled={isBusy} onClick={() => act(`${base}holds/${hold.id}/end`, {})}>
              End the hold
            </button>
          )}
        </p>
      ))}
      {!caller.mayOperate && holds.length === 0 && <p>There is no hold.</p>}
      {caller.mayOperate && (
        <form class="filters" onSubmit={submit}>
          {nameField}
          <Select label="Hold" value={station} options={[['', 'The whole probe'], ...stations]} onChange={setStation} />
          <Select label="For" value={hours} options={HOURS} onChange={setHours} />
          <Field label="Reason" draft={reason} most={500} wide />
          <button type="submit" disabled={isBusy}>
            Put on hold
          </button>
        </form>
      )}
      <Fault text={fault} />
    </Panel>
  );
}
