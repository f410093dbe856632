import { createHash, createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject, sign } from 'node:crypto';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../errors.js';
import { readTextFile } from '../formats/text/decode.js';

export const keyPath = (dataDir: string): string => join(dataDir, 'signing-key.pem');

/** The SHA-256 of the public key, as `openssl pkey -pubin -outform DER | sha256sum` gives it. */
export const fingerprintOf = (publicKey: KeyObject): string =>
  createHash('sha256')
    .update(publicKey.export({ type: 'spki', format: 'der' }))
    .digest('hex');

function ed25519(kind: 'public' | 'private', read: () => KeyObject): KeyObject {
  try {
    const key = read();
    if (key.asymmetricKeyType === 'ed25519') return key;
  } catch {
    // OpenSSL's own words would tell a user nothing.
  }
  throw new InputError(`it is not an Ed25519 ${kind} key in PEM form`);
}

export const parsePublicKey = (pem: Buffer): KeyObject => ed25519('public', () => createPublicKey(pem));

/** A key may have been through a mail program or an editor, and OpenSSL takes neither UTF-16 nor a lone CR. */
export const readKeyFile = (path: string): Buffer => Buffer.from(readTextFile(path).replace(/\r\n?/g, '\n'));

/** The private half is a private field, so that no log or reply can take it along. */
export class SigningKey {
  readonly publicPem: string;
  readonly fingerprint: string;
  readonly #secret: KeyObject;

  /** Without `pem`, it is a new one. */
  constructor(pem?: Buffer) {
    this.#secret = pem ? ed25519('private', () => createPrivateKey(pem)) : generateKeyPairSync('ed25519').privateKey;
    const publicKey = createPublicKey(this.#secret);
    this.publicPem = publicKey.export({ type: 'spki', format: 'pem' }).toString();
    this.fingerprint = fingerprintOf(publicKey);
  }

  sign(bytes: Uint8Array): Buffer {
    return sign(null, bytes, this.#secret);
  }

  save(path: string): void {
    writeFileSync(`${path}.new`, this.#secret.export({ type: 'pkcs8', format: 'pem' }), { mode: 0o600, flush: true });
    renameSync(`${path}.new`, path);
  }
}

/** A probe's key. One that cannot be stored yet is used all the same, and one that cannot be read is never written over. */
export class ProbeKey {
  readonly key: SigningKey;
  /** Why the stored key is not the one in use. */
  readonly fault: string | undefined;
  private isStored = false;

  constructor(private readonly path: string) {
    try {
      this.key = new SigningKey(readFileSync(path));
      this.isStored = true;
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      this.key = new SigningKey();
      if (code !== 'ENOENT') this.fault = code ? `it cannot be read (${code})` : 'it is damaged';
    }
  }

  /** Stores it, if that is still to do. */
  keep(): void {
    try {
      if (!this.isStored && !existsSync(this.path)) this.key.save(this.path);
      this.isStored = true;
    } catch {
      // The disk's fault is told by the journal.
    }
  }
}
