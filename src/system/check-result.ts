/** One line of what `doctor` and `validate` report. */
export interface CheckResult {
  check: string;
  state: 'ok' | 'warning' | 'failed';
  detail: string;
  remedy?: string;
}
