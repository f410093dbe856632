/** Names come from users and files, and must not be able to drive the terminal. */
export const printable = (text: string): string => text.replace(/[^\P{Cc}\n]/gu, '?');

export function print(...lines: string[]): void {
  process.stdout.write(`${printable(lines.join('\n'))}\n`);
}

export function note(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value)}\n`);
}

/** Lines up the columns. A row with fewer cells than the first lets its last one run on. */
export function columns(rows: readonly string[][], rightAligned: readonly number[] = []): string[] {
  const isFull = (row: string[], column: number): boolean => row.length === rows[0].length || column < row.length - 1;
  const widths = rows[0].map((_, column) =>
    Math.max(...rows.map((row) => (isFull(row, column) ? row[column].length : 0))),
  );
  const pad = (row: string[]) => (cell: string, column: number) =>
    rightAligned.includes(column) && isFull(row, column) ? cell.padStart(widths[column]) : cell.padEnd(widths[column]);
  return rows.map((row) => row.map(pad(row)).join('  ').trimEnd());
}

const PROGRESS_MS = { onTerminal: 250, firstLogged: 2000, logged: 5000 };

/** One line that rewrites itself on a terminal, once the work has taken a while. */
export class Progress {
  private dueMs = performance.now() + (process.stderr.isTTY ? 2 * PROGRESS_MS.onTerminal : PROGRESS_MS.firstLogged);
  private shown = false;

  /** With `isLogged`, a pipe or a log gets a line now and then. That is for work that a receiver sets the pace of. */
  constructor(private readonly isLogged = false) {}

  show(text: () => string): void {
    const { isTTY } = process.stderr;
    if (!(isTTY || this.isLogged) || performance.now() < this.dueMs) return;
    this.dueMs = performance.now() + (isTTY ? PROGRESS_MS.onTerminal : PROGRESS_MS.logged);
    this.shown = isTTY;
    process.stderr.write(isTTY ? `\r${text()}\x1b[K` : `${text()}\n`);
  }

  end(): void {
    if (this.shown) process.stderr.write('\r\x1b[K');
    this.shown = false;
  }
}
