// Makes one exhibit: writes its samples, judges what was written, and signs it all.
import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { InputError } from '../errors.js';
import { tarBytes } from '../formats/tar.js';
import type { Tally } from '../measurement/tally.js';
import type { Judgement } from '../verdict/judge.js';
import { VERSION } from '../version.js';
import { type Bundle, FILES, filesIn, MOST_BUNDLE_BYTES, tarFilesOf } from './bundle.js';
import { type Circumstances, evidenceOf } from './evidence.js';
import { type Exhibit, FINDING_FORMAT } from './finding.js';
import type { SigningKey } from './key.js';
import { type Computing, judgeSamples, judgeSums, type Premises } from './recompute.js';
import { type Sampled, type Writing, writeSamples } from './samples.js';
import { finished, seal } from './seal.js';
import { encodeSums } from './sums-codec.js';

export interface Commission extends Computing {
  premises: Premises;
  circumstances: Circumstances;
  unit: string;
  key: SigningKey;
  sampled: Sampled | undefined;
  /** Its folder is empty. Without it nothing is written, and the exhibit has no samples. */
  writing: Writing | undefined;
  /** The sums that it is to rest on, given what its samples show. Without samples there must be some. */
  sumsFor(bySamples: Judgement | undefined, isCut: boolean): Tally | undefined;
  /** What it says of itself. */
  describe(
    judgement: Judgement,
    restsOn: Exhibit['restsOn'],
    sampleS: number,
  ): Pick<Exhibit, 'statement' | 'repair' | 'incident'>;
}

interface Made {
  bundle: Bundle;
  finding: Exhibit;
  /** Of its manifest. */
  sha512: string;
}

export async function makeExhibit(commission: Commission): Promise<Made> {
  const { circumstances, sampled, writing } = commission;
  // The verdicts come from what a reader of the bundle will have, to the last digit.
  const premises: Premises = JSON.parse(JSON.stringify(commission.premises));
  const written = sampled && writing ? await writeSamples(sampled, writing) : { samples: null, isCut: false };
  const { samples, isCut }: typeof written = JSON.parse(JSON.stringify(written));
  const bundle: Bundle = writing ? filesIn(writing.folder) : new Map();
  const bySamples = samples ? await judgeSamples(bundle, samples, premises, commission) : undefined;
  const tally = commission.sumsFor(bySamples, isCut);
  if (tally) {
    const sums = await encodeSums(tally);
    bundle.set(FILES.sums, sums);
    writing?.onBytes?.(sums.length);
    if (writing) await writeFile(join(writing.folder, FILES.sums), sums, { flush: true });
  }
  const judgement = bySamples && !tally ? bySamples : await judgeSums(bundle, premises);
  const restsOn = tally ? 'sums' : 'samples';
  const finding: Exhibit = {
    format: FINDING_FORMAT,
    version: VERSION,
    ...commission.describe(judgement, restsOn, samples?.seconds ?? 0),
    restsOn,
    ...evidenceOf(premises.station, judgement, premises.corrections, circumstances),
    ...premises,
    maskSha256: createHash('sha256').update(JSON.stringify(premises.mask)).digest('hex'),
    unit: commission.unit,
    samples,
    sampleWindows: tally && bySamples?.windows,
  };
  bundle.set(FILES.finding, Buffer.from(`${JSON.stringify(finding)}\n`));
  const sha512 = await finished(seal(bundle, commission.key), () => nextTurn(commission.onProgress?.()));
  if (tarBytes(tarFilesOf(bundle)) > MOST_BUNDLE_BYTES)
    throw new InputError(`its sums are too large for a bundle of ${MOST_BUNDLE_BYTES / 1e6} MB`);
  return { bundle, finding, sha512 };
}
