import { hasLastGood, prepareSaving } from '../config/last-good.js';
import type { Config } from '../config/load.js';
import { messageOf } from '../errors.js';
import { type Logger, StateLog } from '../system/log.js';

/** Knows whether the configuration in use is the one in the file, and keeps a copy of each that has worked. */
export class ConfigGuard {
  /** What is wrong with the file, while an older configuration stands in for it. */
  refusal: string | null = null;
  private unsaved: { config: Config; save(): void } | undefined;
  private readonly stateLog: StateLog;

  /** Without `loadLastGood` there is no file, and nothing is kept. */
  constructor(
    private readonly log: Logger,
    private readonly loadLastGood?: () => Config | undefined,
  ) {
    this.stateLog = new StateLog(log);
  }

  /** The configuration to start with. */
  first(load: () => Config): Config {
    try {
      const config = load();
      this.accept(config);
      return config;
    } catch (error) {
      return this.startOver(error);
    }
  }

  /** Call when the file's configuration is taken up. */
  accept(config: Config): void {
    this.refusal = null;
    this.unsaved = undefined;
    if (!this.loadLastGood) return;
    this.trying(() => {
      this.unsaved = { config, save: prepareSaving(config) };
    });
  }

  refuse(error: unknown, outcome: string): void {
    this.refusal = messageOf(error);
    for (const line of `${outcome}:\n${this.refusal}`.split('\n')) this.log.error(line);
  }

  /** For a start that has failed: the last good configuration, unless that is the one that failed. Else it throws on. */
  startOver(error: unknown, failed?: Config): Config {
    const config = this.refusal === null ? this.loadLastGood?.() : undefined;
    if (!config || config.origin.text === failed?.origin.text) throw error;
    this.refuse(error, 'the configuration is refused, so the probe starts from the last good one');
    this.unsaved = undefined;
    return config;
  }

  /** Call after each cycle. A configuration that has never measured is kept only for want of another. */
  worked(config: Config, hasMeasured: boolean): void {
    const { unsaved } = this;
    if (unsaved?.config !== config || (!hasMeasured && hasLastGood(config.dataDir))) return;
    this.trying(() => {
      unsaved.save();
      this.unsaved = undefined;
    });
  }

  private trying(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.stateLog.set('copy', 'warn', `no copy of the configuration can be kept: ${messageOf(error)}`);
    }
  }
}
