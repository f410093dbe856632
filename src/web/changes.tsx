import type { JSX } from 'preact';
import type { SettingChange } from '../store/pending.js';
import { changeWords } from '../wording/cases.js';
import { utc } from '../wording/times.js';
import { useApi } from './api.js';
import { Fault, Panel } from './parts.js';

interface ChangesProps {
  path: string;
  version: unknown;
  subject?: string;
  /** What to say if there is none. */
  none: string;
}

export function Changes({ path, version, subject, none }: ChangesProps): JSX.Element {
  const { data, fault } = useApi<{ changes: SettingChange[] }>(path, version, subject);
  return (
    <Panel title="Changes to settings, and holds">
      <Fault text={fault} />
      {data?.changes.length === 0 && <p class="quiet">{none}</p>}
      {data?.changes.map((change, at) => (
        <p key={at}>
          <b>{utc(change.time)}</b>, {change.station ?? 'the probe'}: {changeWords(change)}
        </p>
      ))}
    </Panel>
  );
}
