// A backup is a tar.gz file. Its manifest lists each file with a hash, and nothing else is taken from it.
import { createHash } from 'node:crypto';
import { createReadStream, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable, type Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { create, extract } from 'tar';
import { z } from 'zod';
import { InputError, messageOf } from '../errors.js';
import { VERSION } from '../version.js';

const FORMAT = 1;
const MANIFEST = 'manifest.json';

/** The configuration itself and its secrets have these names, whatever they were called. */
export const CONFIG_ENTRY = 'bemwatch.yaml';
export const SECRETS_ENTRY = 'secrets.env';

/** `beside` holds the files that the configuration names in its own folder, and `elsewhere` the others. */
const ENTRY =
  /^(bemwatch\.yaml|secrets\.env|data\/(journal\.db|recent\.log|calibration\.json|signing-key\.pem)|(data\/last-good|data\/exhibits|beside|elsewhere)(\/(?!\.\.?(\/|$))[^/\0]+)+)$/;

const manifestSchema = z.object({
  format: z.literal(FORMAT),
  version: z.string(),
  time: z.iso.datetime(),
  /** The probe's id, where that is not simply the one in its configuration. */
  identity: z.object({ given: z.string(), id: z.string() }).optional(),
  files: z.array(z.object({ name: z.string().regex(ENTRY), sha256: z.string() })),
});

export type Manifest = z.output<typeof manifestSchema>;

async function sha256Of(path: string): Promise<string> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(path), hash);
  return hash.digest('hex');
}

export async function writeArchive(
  folder: string,
  names: string[],
  identity: Manifest['identity'],
  output: Writable,
): Promise<void> {
  const files: Manifest['files'] = [];
  for (const name of names) files.push({ name, sha256: await sha256Of(join(folder, name)) });
  const manifest: Manifest = { format: FORMAT, version: VERSION, time: new Date().toISOString(), identity, files };
  writeFileSync(join(folder, MANIFEST), `${JSON.stringify(manifest, null, 2)}\n`);
  // Most of a journal is packed already.
  await pipeline(
    Readable.from(create({ cwd: folder, gzip: { level: 1 }, portable: true }, [MANIFEST, ...names])),
    output,
  );
}

/** Unpacks a backup into an empty folder, and throws unless all of it is there. */
export async function readArchive(name: string, input: Readable, folder: string): Promise<Manifest> {
  const refusal = (cause: string): InputError =>
    new InputError(`${name}: this is not a whole bemwatch backup (${cause}). Nothing was changed`);
  let parsed: unknown;
  try {
    const unpacker = extract({
      cwd: folder,
      strict: true,
      sync: true,
      preserveOwner: false,
      filter: (path, entry) => 'type' in entry && entry.type === 'File' && (path === MANIFEST || ENTRY.test(path)),
    });
    await pipeline(input, createGunzip(), unpacker as unknown as Writable);
    if (!existsSync(join(folder, MANIFEST))) throw new Error('it has no manifest');
    parsed = JSON.parse(readFileSync(join(folder, MANIFEST), 'utf8'));
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code === 'ENOSPC' ? error : refusal(messageOf(error));
  }
  if (Object(parsed).format > FORMAT) throw new InputError(`${name}: it was written by a newer bemwatch. Upgrade`);
  const manifest = manifestSchema.safeParse(parsed).data;
  if (!manifest) throw refusal('its manifest is damaged');
  for (const { name, sha256 } of manifest.files)
    if ((await sha256Of(join(folder, name)).catch(() => '')) !== sha256) throw refusal(`${name} is missing or damaged`);
  return manifest;
}
