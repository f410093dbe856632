// A manifest of hashes, and its signature. `sha512sum -c` and `openssl pkeyutl -verify` check the same.
import { createHash, verify } from 'node:crypto';
import { at, messageOf } from '../errors.js';
import { type Bundle, type BundleFile, chunksIn, contentOf, FILES, PLAIN_NAME, sha512Of } from './bundle.js';
import { fingerprintOf, parsePublicKey, type SigningKey } from './key.js';

/** A caller gets a turn after so many bytes. */
const TURN_BYTES = 4e6;

/** Work that pauses now and then, and says how many bytes it has read since. */
export type Paced<Result> = AsyncGenerator<number, Result>;

/** Does it all. `turn` is awaited at each pause. */
export async function finished<Result>(work: Paced<Result>, turn?: () => unknown): Promise<Result> {
  for (;;) {
    const step = await work.next();
    if (step.done) return step.value;
    await turn?.();
  }
}

async function* hashOf(file: BundleFile): Paced<string> {
  const hash = createHash('sha512');
  let bytes = 0;
  for await (const chunk of chunksIn(file)) {
    hash.update(chunk);
    bytes += chunk.length;
    if (bytes < TURN_BYTES) continue;
    yield bytes;
    bytes = 0;
  }
  return hash.digest('hex');
}

/** Adds the public key, the manifest and its signature. Returns the manifest's hash, which stands for the whole. */
export async function* seal(bundle: Bundle, key: SigningKey): Paced<string> {
  bundle.set(FILES.publicKey, Buffer.from(key.publicPem));
  let manifest = '';
  for (const [name, file] of [...bundle].sort(([a], [b]) => (a < b ? -1 : 1)))
    manifest += `${yield* hashOf(file)}  ${name}\n`;
  bundle.set(FILES.manifest, Buffer.from(manifest)).set(FILES.signature, key.sign(Buffer.from(manifest)));
  return sha512Of(manifest);
}

interface SealCheck {
  /** Of the manifest, and of the key that has signed it. */
  sha512?: string;
  fingerprint?: string;
  /** By name, as signed. */
  hashes: Map<string, string>;
  faults: string[];
}

function parseManifest(text: string): SealCheck['hashes'] {
  const hashes = new Map<string, string>();
  for (const [at, line] of text.replace(/\n$/, '').split('\n').entries()) {
    const [, hash, name = ''] = /^([\da-f]{128}) [ *](?:\.\/)?(.*)$/.exec(line) ?? [];
    if (!PLAIN_NAME.test(name) || hashes.has(name))
      throw new Error(`line ${at + 1} of ${FILES.manifest} is not a hash and a plain name that stands there once`);
    hashes.set(name, hash);
  }
  return hashes;
}

/** `isWanted` chooses the files whose hashes are checked. */
export async function* checkSeal(bundle: Bundle, isWanted: (name: string) => boolean = () => true): Paced<SealCheck> {
  const check: SealCheck = { hashes: new Map(), faults: [] };
  const { faults } = check;
  try {
    const manifest = await contentOf(bundle, FILES.manifest);
    check.sha512 = sha512Of(manifest);
    const pem = await contentOf(bundle, FILES.publicKey);
    const key = at(FILES.publicKey, () => parsePublicKey(pem));
    if (verify(null, manifest, key, await contentOf(bundle, FILES.signature))) check.fingerprint = fingerprintOf(key);
    else faults.push(`${FILES.signature} is not the signature of ${FILES.manifest} by the key in ${FILES.publicKey}`);
    check.hashes = parseManifest(manifest.toString());
    for (const [name, hash] of [...check.hashes].filter(([name]) => isWanted(name))) {
      const file = bundle.get(name);
      if (!file) faults.push(`${name} is missing`);
      else if ((yield* hashOf(file)) !== hash) faults.push(`${name} does not match its signed hash`);
    }
    const unsigned: string[] = [FILES.manifest, FILES.signature];
    for (const name of bundle.keys())
      if (isWanted(name) && !check.hashes.has(name) && !unsigned.includes(name)) faults.push(`${name} is not signed`);
  } catch (error) {
    faults.push(messageOf(error));
  }
  return check;
}
