import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Period } from '../store/history.js';
import { Fault } from './parts.js';

export const fieldValue = (timeMs: number): string => new Date(timeMs).toISOString().slice(0, 19);

/** Nothing that is measured is older. A year that is half typed is. */
const EARLIEST_MS = Date.UTC(1970, 0, 1);

interface FormProps {
  /** Without an end, only its start is asked for. */
  period: Period;
  onChange(period: Period): void;
  children?: ComponentChildren;
}

/** The fields are the user's own until they are left: nothing reads or rewrites them while someone types. */
export function PeriodForm({ period, onChange, children }: FormProps): JSX.Element {
  const form = useRef<HTMLFormElement>(null);
  const [fault, setFault] = useState<string>();
  const fields = (): HTMLInputElement[] => [...(form.current?.querySelectorAll('input') ?? [])];
  useEffect(() => {
    for (const [at, field] of fields().entries()) {
      const timeMs = at === 0 ? period.fromMs : period.toMs;
      if (Date.parse(`${field.value}Z`) !== timeMs) field.value = fieldValue(timeMs);
    }
    setFault(undefined);
  }, [period.fromMs, period.toMs]);
  const take = (): void => {
    const [fromMs, toMs = period.toMs] = fields().map(({ value }) => Date.parse(`${value}Z`));
    const isWhole = fromMs >= EARLIEST_MS && toMs >= EARLIEST_MS;
    setFault(
      !isWhole ? 'Give a whole date and time in each field.' : fromMs >= toMs ? 'From must lie before To.' : undefined,
    );
    if (isWhole && fromMs < toMs) onChange({ fromMs, toMs });
  };
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    take();
  };
  return (
    <form
      ref={form}
      class="filters"
      noValidate
      onSubmit={submit}
      onFocusOut={({ relatedTarget }) => fields().includes(relatedTarget as HTMLInputElement) || take()}
    >
      {(Number.isFinite(period.toMs) ? ['From, UTC', 'To, UTC'] : ['Since, UTC']).map((label) => (
        <label key={label}>
          {label}
          <input type="datetime-local" step="1" max="9999-12-31T23:59:59" />
        </label>
      ))}
      <button type="submit">Show</button>
      {children}
      <Fault text={fault} />
    </form>
  );
}
