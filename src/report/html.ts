/** Markup that is safe as it stands. Only `html` makes it. */
export class Html {
  constructor(readonly text: string) {}
}

export type Content = Html | string | number | false | null | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Html) return content.text;
  if (Array.isArray(content)) return content.map(render).join('');
  return content === false || content === null || content === undefined
    ? ''
    : String(content).replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
}

/** A template in which everything that is put in stays text. */
export function html(parts: TemplateStringsArray, ...contents: Content[]): Html {
  return new Html(parts.reduce((text, part, index) => text + render(contents[index - 1]) + part));
}

export function table(headings: readonly string[], rows: readonly Content[][], numeric: readonly number[] = []): Html {
  const kind = (column: number): string => (numeric.includes(column) ? 'number' : '');
  return html`<table><thead><tr>${headings.map((heading, column) => html`<th class="${kind(column)}">${heading}</th>`)}</tr></thead>
<tbody>${rows.map((cells) => html`<tr>${cells.map((cell, column) => html`<td class="${kind(column)}">${cell}</td>`)}</tr>\n`)}</tbody></table>`;
}

/** Rows without a value are left out. */
export function facts(rows: readonly [string, Content][]): Html {
  return html`<dl>${rows.map(([name, value]) => (value || value === 0) && html`<dt>${name}</dt><dd>${value}</dd>`)}</dl>`;
}
