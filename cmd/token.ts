import { createPrivateKey, createSecretKey, randomUUID, type JsonWebKey, type KeyObject } from 'node:crypto';
import { Command, InvalidArgumentError, Option } from 'commander';
import { algorithmsOf } from '../src/authn/keys/key-algorithms.js';
import { UserError } from '../src/common/errors.js';
import { holdsPem, tidyPem } from '../src/common/pem.js';
import { decodeSecret, type SecretEncoding } from '../src/config/secrets.js';
import { readNamedFile } from './support/environment.js';
import { durationMs, examples, parsedBy } from './support/flags.js';

/** A claim's value stays JSON text, since parsing would round a long number. */
type Claim = [name: string, json: string];

interface TokenOptions {
  secretEnv?: string;
  keyFile?: string;
  encoding: SecretEncoding;
  alg?: string;
  kid?: string;
  sub?: string;
  iss?: string;
  aud?: string;
  claim?: Claim[];
  expiresIn: number | 'never';
}

function addClaim(text: string, earlier: Claim[] = []): Claim[] {
  const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('It must be NAME=VALUE.');
  try {
    JSON.parse(value);
    return [...earlier, [name, value.trim()]];
  } catch {
    return [...earlier, [name, JSON.stringify(value)]];
  }
}

/** Reads the signing key. A JWK may also name its id and algorithm, which a verifier then requires of the token. */
function readKey({ secretEnv, keyFile, encoding }: TokenOptions): { key: KeyObject; kid?: string; alg?: string } {
  if (secretEnv === undefined && keyFile === undefined)
    throw new UserError('give the key with --secret-env or --key-file');
  const variable = process.env[secretEnv ?? ''];
  if (secretEnv !== undefined && !variable) throw new UserError(`the variable ${secretEnv} is not set`);
  const material = decodeSecret(
    keyFile === undefined ? Buffer.from(variable ?? '') : readNamedFile(keyFile, '--key-file'),
    encoding,
  );
  if (typeof material === 'string') throw new UserError(material);
  const text = material.toString().trim();
  try {
    if (holdsPem(text)) return { key: createPrivateKey(tidyPem(text)) };
    if (!/^\{\s*"/.test(text)) return { key: createSecretKey(material) };
    const jwk = JSON.parse(text) as JsonWebKey & { kid?: string; alg?: string };
    const key =
      jwk.kty === 'oct' ? createSecretKey(jwk.k ?? '', 'base64url') : createPrivateKey({ key: jwk, format: 'jwk' });
    return { key, kid: jwk.kid, alg: jwk.alg };
  } catch {
    throw new UserError('signing needs a private key that is not encrypted, as PEM or JWK');
  }
}

async function mint(options: TokenOptions): Promise<void> {
  const { CompactSign } = await import('jose');
  const { key, ...named } = readKey(options);
  const { kid = named.kid, sub, iss, aud, claim = [], expiresIn } = options;
  const possible = algorithmsOf(key);
  const alg = possible.find((name) => name === (options.alg ?? named.alg ?? name));
  if (alg === undefined)
    throw new UserError(`this key can sign with ${possible.join(', ') || 'no supported algorithm'}`);
  const iat = Math.floor(Date.now() / 1000);
  const exp = expiresIn === 'never' ? undefined : iat + Math.ceil(expiresIn / 1000);
  const registered = Object.entries({ iss, sub, aud, iat, exp, jti: randomUUID() });
  const claims = new Map([
    ...registered.map(([name, value]): Claim => [name, JSON.stringify(value ?? null)]),
    ...claim,
  ]);
  const fields = [...claims]
    .filter(([, json]) => json !== 'null')
    .map(([name, json]) => `${JSON.stringify(name)}:${json}`);
  const payload = `{${fields.join(',')}}`;
  console.log(await new CompactSign(Buffer.from(payload)).setProtectedHeader({ alg, typ: 'JWT', kid }).sign(key));
}

export function tokenCommand(): Command {
  const lifetime = (text: string): number | 'never' => (text === 'never' ? text : durationMs(1000)(text));
  return new Command('token')
    .description('sign a JWT with a key of your own, to try a configuration')
    .addOption(
      new Option(
        '--secret-env <name>',
        'the variable that holds the HMAC secret, or a private key as PEM or JWK',
      ).conflicts('keyFile'),
    )
    .option('--key-file <path>', 'the file that holds the secret or private key, in place of --secret-env')
    .addOption(
      new Option('--encoding <name>', 'how the secret is encoded')
        .choices(['utf8', 'base64', 'base64url', 'hex'])
        .default('utf8'),
    )
    .option('--alg <name>', "the signing algorithm (default: the JWK's, else the first that fits the key)")
    .option('--kid <id>', "the key id in the token's header (default: the JWK's)")
    .option('--sub <subject>', 'the "sub" claim')
    .option('--iss <issuer>', 'the "iss" claim')
    .option('--aud <audience>', 'the "aud" claim')
    .option(
      '--claim <name=value>',
      'another claim, read as JSON or else as text; "null" leaves the claim out; repeatable',
      addClaim,
    )
    .addOption(
      parsedBy(
        new Option('--expires-in <duration>', 'how long the token is valid, or "never" for no expiry'),
        lifetime,
        '1h',
      ),
    )
    .addHelpText('after', examples('tollgate token --secret-env JWT_SECRET --sub alice --claim scope=write'))
    .action(mint);
}
