import type { JSX } from 'preact';
import type { Incident } from '../incidents/incident.js';
import { noteWords } from '../wording/cases.js';
import { type Caller, Field, useActing, useDraft } from './forms.js';
import { Fault, Panel } from './parts.js';

interface CaseworkProps {
  /** The incident's own path in the API. */
  path: string;
  incident: Incident;
  caller: Caller;
  /** A probe of an earlier release can only acknowledge and close. */
  isBasic: boolean;
  onDone(): void;
}

export function Casework({ path, incident, caller, isBasic, onDone }: CaseworkProps): JSX.Element {
  const { acknowledged, notes, state, assignee, fault, exhibitDue } = incident;
  const acting = useActing(caller, onDone);
  const [note, given] = [useDraft(`${path} note`), useDraft(`${path} assignee`)];
  const act = async (route: string, more: object = {}, lacking: string | false = false): Promise<boolean> => {
    const isDone = await acting.act(`${path}/${route}`, { note: note[0], ...more }, lacking);
    if (isDone) note[1]('');
    return isDone;
  };
  const submit = (work: () => unknown) => (event: SubmitEvent) => {
    event.preventDefault();
    work();
  };
  const assign = async (name: string | null): Promise<void> => {
    if (await act('assign', { assignee: name }, name === '' && 'Say to whom it goes.')) given[1]('');
  };
  const button = (text: string, work: () => unknown): JSX.Element => (
    <button type="button" disabled={acting.isBusy} onClick={work}>
      {text}
    </button>
  );
  const hasEscalated = !acknowledged && notes.some(({ action }) => action === 'acknowledged');
  return (
    <Panel title="The case" tools={<span>{assignee ? `Assigned to ${assignee}` : 'Assigned to no one'}</span>}>
      {notes.map((one, index) => (
        <p key={index} class="acknowledged">
          <b>{noteWords(one)}</b> {one.note}
        </p>
      ))}
      {hasEscalated && <p>It has escalated since it was last acknowledged.</p>}
      {exhibitDue && <p>A new exhibit will be made after the next cycle.</p>}
      {!caller.mayOperate && <p class="quiet">Your token may only read.</p>}
      {caller.mayOperate && (
        <form
          class="filters"
          onSubmit={submit(() => act('acknowledge', {}, !!acknowledged && !note[0].trim() && 'Write the note first.'))}
        >
          {acting.nameField}
          <Field label="Note, or the reason for closing" draft={note} most={2000} wide />
          <button type="submit" class="primary" disabled={acting.isBusy}>
            {acknowledged ? 'Add the note' : 'Acknowledge'}
          </button>
          {state === 'open' &&
            button('Close the incident', () =>
              act(
                'close',
                {},
                !note[0].trim() && 'Give the reason for closing it. If its cause is still there, a new incident opens.',
              ),
            )}
        </form>
      )}
      {caller.mayOperate && !isBasic && (
        <form class="filters" onSubmit={submit(() => assign(given[0].trim()))}>
          <Field label="Assign to" draft={given} most={100} list="users" />
          <datalist id="users">
            {caller.users.map((name) => (
              <option key={name} value={name} />
            ))}
          </datalist>
          <button type="submit" disabled={acting.isBusy}>
            Assign
          </button>
          {assignee && button('Take it away', () => assign(null))}
          {state === 'open' &&
            incident.watch &&
            button('Accept as the new normal', () =>
              act('accept', {}, !note[0].trim() && 'Give the reason for accepting it.'),
            )}
          {state === 'open' &&
            !fault &&
            incident.kind !== 'cell' &&
            button('Make a new exhibit', () => act('exhibits'))}
        </form>
      )}
      <Fault text={acting.fault} />
    </Panel>
  );
}
