// npm run bench:faults -- [kills] [backlog] [soak]. Needs influxd and the SoapySDR test module's packages.
import { runParts } from '../measure.mjs';
import { backlog } from './backlog.mjs';
import { kills } from './kills.mjs';
import { soak } from './soak.mjs';

await runParts({ kills, backlog, soak });
