import { loadConfig } from '../../config/load.js';
import { InputError } from '../../errors.js';
import { EXIT } from '../exit.js';
import { print } from '../terminal.js';
import { sendTestAlert } from '../test-alert.js';

export async function run(flags: { config: string; dataDir?: string; name?: string }): Promise<number> {
  const config = loadConfig(flags.config, { dataDir: flags.dataDir });
  const alerts = config.alerts.filter(({ name }) => flags.name === undefined || name === flags.name);
  if (alerts.length === 0)
    throw new InputError(`${flags.config} has no alert output${flags.name ? ` named "${flags.name}"` : ''}`);
  return (await sendTestAlert({ ...config, alerts }, print)) ? EXIT.done : EXIT.failure;
}
