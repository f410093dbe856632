import { type ComponentChildren, Fragment, type JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Verdict } from '../verdict/types.js';
import { TERMS, type Term } from '../wording/terms.js';
import { VERDICT_SIGNS } from '../wording/verdicts.js';
import { download, failureOf } from './api.js';

export type Tone = Verdict | 'blind' | 'interference';

export const sign = (tone: Tone): string =>
  tone === 'blind' ? '!' : tone === 'interference' ? '≈' : VERDICT_SIGNS[tone];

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

/** What the terms in a panel mean. */
export function Glossary({ terms }: { terms: (Term | false | null | undefined)[] }): JSX.Element {
  const rows = terms.flatMap((term): [string, string][] => (term ? [[...TERMS[term]]] : []));
  return (
    <details class="glossary">
      <summary>What these terms mean</summary>
      <Facts rows={rows} />
    </details>
  );
}

export function Download({
  path,
  label,
  children,
}: {
  path: string;
  label?: string;
  children: ComponentChildren;
}): JSX.Element {
  const [state, setState] = useState<{ isBusy?: boolean; fault?: string }>({});
  const start = (): void => {
    setState({ isBusy: true });
    download(path).then(
      () => setState({}),
      (error) => setState({ fault: `${failureOf(error).message}${failureOf(error).mayPass ? ' Try again.' : ''}` }),
    );
  };
  return (
    <>
      <button type="button" aria-label={label} disabled={state.isBusy} onClick={start}>
        {children}
        {state.isBusy && '…'}
      </button>
      <Fault text={state.fault} />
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
      <select aria-label={label} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
        {(options.some(([key]) => key === value) ? options : [...options, [value, value]]).map(([key, text]) => (
          <option key={key} value={key}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}

/** A wide table scrolls inside its panel, by keyboard too. On a phone its rows are cards, and show each cell's `data-label`. */
export function Table({
  label,
  headings,
  numeric = [],
  children,
}: {
  label: string;
  headings: string[];
  numeric?: number[];
  children: ComponentChildren;
}): JSX.Element {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a region that scrolls must be reachable by keyboard
    <section class="scroll" aria-label={label} tabIndex={0}>
      <table>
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

/** The one thing that a page says first. */
export function Lead({
  tone,
  title,
  children,
}: {
  tone: Tone;
  title: string;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <section class={`summary ${tone}`} aria-label="Summary">
      <span class="sign" aria-hidden="true">
        {sign(tone)}
      </span>
      <div>
        <h1 aria-live="polite">{title}</h1>
        {children}
      </div>
    </section>
  );
}
