// npm run bench:faults -- [kills] [backlog] [soak]. Needs the packages that .ci/run installs.
import { runParts } from '../measure.mjs';
import { backlog } from './backlog.mjs';
import { kills } from './kills.mjs';
import { soak } from './soak.mjs';

await runParts({ kills, backlog, soak });
