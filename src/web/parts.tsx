import { type ComponentChildren, Fragment, type JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Verdict } from '../verdict/types.js';
import { VERDICT_SIGNS } from '../wording/verdicts.js';
import { download } from './api.js';

export type Tone = Verdict | 'blind';

export const sign = (tone: Tone): string => (tone === 'blind' ? '!' : VERDICT_SIGNS[tone]);

/** A sign and a word, so that nothing rests on colour. */
export function Badge({ tone, children }: { tone: Tone; children?: ComponentChildren }): JSX.Element {
  return (
    <span class={`badge ${tone}`}>
      <span aria-hidden="true">{sign(tone)}</span> {children ?? (tone === 'blind' ? 'probe' : tone)}
    </span>
  );
}

export function Panel({
  title,
  tools,
  children,
}: {
  title: string;
  tools?: ComponentChildren;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <section class="panel" aria-label={title}>
      <header>
        <h2>{title}</h2>
        {tools && <div class="tools">{tools}</div>}
      </header>
      {children}
    </section>
  );
}

/** Rows without a value are left out. */
export function Facts({ rows }: { rows: [string, ComponentChildren][] }): JSX.Element {
  return (
    <dl>
      {rows
        .filter(([, value]) => value || value === 0)
        .map(([name, value]) => (
          <Fragment key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </Fragment>
        ))}
    </dl>
  );
}

export function Fault({ text }: { text: string | undefined }): JSX.Element | null {
  return text ? (
    <p class="fault" role="alert">
      {text}
    </p>
  ) : null;
}

export function Download({ path, children }: { path: string; children: ComponentChildren }): JSX.Element {
  const [fault, setFault] = useState<string>();
  const start = (): void => {
    setFault(undefined);
    download(path).catch((error) => setFault(error.message));
  };
  return (
    <>
      <button type="button" onClick={start}>
        {children}
      </button>
      <Fault text={fault} />
    </>
  );
}

export function Select({
  label,
  value,
  options,
  onChange,
}: {
  label: string;
  value: string;
  options: readonly (readonly [string, string])[];
  onChange(value: string): void;
}): JSX.Element {
  return (
    <label>
      {label}
      <select value={value} onChange={(event) => onChange(event.currentTarget.value)}>
        {options.map(([key, text]) => (
          <option key={key} value={key}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}

/** A wide table scrolls inside its panel, by keyboard too. */
export function Table({
  label,
  headings,
  numeric = [],
  kind,
  children,
}: {
  label: string;
  headings: string[];
  numeric?: number[];
  kind?: string;
  children: ComponentChildren;
}): JSX.Element {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a region that scrolls must be reachable by keyboard
    <section class="scroll" aria-label={label} tabIndex={0}>
      <table class={kind}>
        <thead>
          <tr>
            {headings.map((heading, column) => (
              <th key={heading} scope="col" class={numeric.includes(column) ? 'number' : undefined}>
                {heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </section>
  );
}
