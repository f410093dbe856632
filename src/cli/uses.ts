/** What a command takes from the installed service. */
export interface Use {
  /**
   * Without --config: `required` takes the service's or fails, `optional` takes it if there is one, `file-or-service`
   * does so unless a file is named, `for-folder` only needs it to find the data, and `named` never takes it.
   */
  config: 'required' | 'optional' | 'file-or-service' | 'for-folder' | 'named';
  configIsArgument?: boolean;
  /** Whether it works in the data folder beside the daemon, or must have it alone. */
  folder?: 'shared' | 'alone';
  /** A journal in ./data comes before the service's. */
  readsLocalData?: boolean;
  /** Whether it is of any use while another program holds the receiver. */
  receiver?: 'needs' | 'tries';
  /** Root becomes the service's user. Not for those that write a file for their caller: SQLite itself gives the owner what root makes. */
  asServiceUser?: boolean;
}

const READER: Use = { config: 'for-folder', folder: 'shared', readsLocalData: true };

export const USES: Readonly<Record<string, Use>> = {
  // Without a configuration it watches a simulated site.
  run: { config: 'named', folder: 'alone', receiver: 'needs', asServiceUser: true },
  validate: { config: 'required', configIsArgument: true, asServiceUser: true },
  doctor: { config: 'optional', receiver: 'tries', asServiceUser: true },
  'bug-report': { config: 'optional', receiver: 'tries', asServiceUser: true },
  calibrate: { config: 'required', folder: 'alone', receiver: 'needs', asServiceUser: true },
  record: { config: 'optional', receiver: 'needs' },
  cells: { config: 'file-or-service', receiver: 'needs', asServiceUser: true },
  'alerts test': { config: 'required', asServiceUser: true },
  'alerts resend': { config: 'required', folder: 'shared', asServiceUser: true },
  report: READER,
  export: READER,
  status: { config: 'for-folder' },
  backup: { config: 'for-folder', folder: 'shared' },
  restore: { config: 'for-folder', folder: 'shared' },
};
