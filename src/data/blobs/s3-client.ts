import { hasCode, messageOf, UsageError } from '../../core/base/errors.ts';
import { hashOf } from '../../core/base/hash-bytes.ts';
import { aFunction, aName, type Check, type Checked, checkThat } from '../../core/base/options/check-options.ts';
import { keepSecret } from '../../core/base/secrets.ts';
import { pauseAfter, sleep } from '../../core/base/time/clock.ts';
import { DataError } from '../../core/features/artifacts/errors.ts';
import { CredentialCache, type CredentialProvider, type S3Credentials } from './s3-credentials.ts';

const TRIES = 4;
/** S3's codes for a refusal that another try may not meet, although its status is 4xx or even 200. */
const PASSING = /^(RequestTimeout|IncompleteBody|OperationAborted|ConditionalRequestConflict|InternalError|SlowDown)$/;
const EXPIRED = /^(ExpiredToken|TokenRefreshRequired)$/;
const TIMEOUT = 60_000;

const aSecret: Check<string> = (value, label) =>
  keepSecret(aName()(typeof value === 'string' ? value : undefined, label));

export const aBucket = checkThat<string>("a bucket's name", (value) => /^[a-z\d][\w.-]+$/i.test(`${value}`));

export const accessChecks = {
  region: checkThat<string>("a region such as 'eu-north-1'", (value) => /^[a-z\d-]+$/.test(`${value}`)),
  endpoint: checkThat<string>('an http or https URL', (value) => /^https?:\/\/[^/]/.test(`${value}`)),
  accessKeyId: aName(),
  secretAccessKey: aSecret,
  sessionToken: aSecret,
  credentials: aFunction as Check<CredentialProvider>,
  fetch: aFunction as Check<(request: Request) => Promise<Response>>,
};

type S3Access = Checked<typeof accessChecks>;

interface S3Answer {
  readonly bytes: Uint8Array;
  readonly headers: Headers;
}

export const textIn = (xml: string, tag: string): string | undefined => new RegExp(`<${tag}>([^<]*)`).exec(xml)?.[1];

/** The payload's hash is signed too, so S3 refuses bytes that changed on the way. @tested */
export async function signed(
  url: string,
  method: string,
  body: Uint8Array | undefined,
  options: S3Credentials & Pick<S3Access, 'region'>,
  fixed: { datetime?: string; headers?: object } = {},
): Promise<Headers> {
  const { accessKeyId, secretAccessKey, sessionToken, region = 'us-east-1' } = options;
  const headers = { ...fixed.headers, 'x-amz-content-sha256': await hashOf(body ?? new Uint8Array()) };
  // The signer is loaded on use, since it needs a TextEncoder as it loads, and jsdom has none.
  const { AwsV4Signer } = await import('aws4fetch');
  const keys = { accessKeyId, secretAccessKey, ...(sessionToken && { sessionToken }) };
  const signer = new AwsV4Signer({ ...fixed, url, method, headers, service: 's3', region, allHeaders: true, ...keys });
  return (await signer.sign()).headers;
}

/** Makes signed requests of S3, or of a service that speaks its protocol, and repeats those whose faults may pass. */
export class S3Client {
  readonly #access: S3Access;
  readonly #credentials: CredentialCache;

  constructor(access: S3Access) {
    const { credentials, accessKeyId, secretAccessKey } = access;
    if (credentials ? accessKeyId || secretAccessKey : !accessKeyId || !secretAccessKey)
      throw new UsageError('S3 needs an accessKeyId and a secretAccessKey, or "credentials" in place of the keys.');
    this.#access = access;
    this.#credentials = new CredentialCache(credentials ?? (() => access as S3Credentials));
  }

  /** It ends with a slash. */
  urlOf(bucket: string): string {
    const { endpoint, region = 'us-east-1' } = this.#access;
    // A name with a dot would not match AWS's certificate.
    const host =
      endpoint?.replace(/\/+$/, '') ?? (bucket.includes('.') ? `https://s3.${region}.amazonaws.com` : undefined);
    return host ? `${host}/${bucket}/` : `https://${bucket}.s3.${region}.amazonaws.com/`;
  }

  /** Gives undefined if there is no such object to read or delete. An error names `place`. */
  async request(
    method: string,
    url: string,
    place: string,
    body?: Uint8Array,
    more: object = {},
  ): Promise<S3Answer | undefined> {
    const { region = 'us-east-1', credentials: provider, fetch: send = fetch } = this.#access;
    for (let tries = 1; ; tries++) {
      let problem: string;
      let mayPass = true;
      try {
        const headers = await signed(
          url,
          method,
          body,
          { ...(await this.#credentials.get()), region },
          { headers: more },
        );
        const init = { method, headers, body: (body ?? null) as BodyInit | null, redirect: 'manual' } as const;
        const request = new Request(url, { ...init, signal: AbortSignal.timeout(TIMEOUT) });
        const response = await send(request);
        const bytes = new Uint8Array(await response.arrayBuffer());
        // This use keeps the request from being garbage-collected, after which WebKit would not abort it.
        request.signal.throwIfAborted();
        const { status } = response;
        const isOk = status >= 200 && status < 300;
        // The end of an upload in parts may fail after its status has gone out.
        const text = isOk && method !== 'POST' ? '' : new TextDecoder().decode(bytes);
        if (isOk && !text.includes('<Error>')) return { bytes, headers: response.headers };
        const [code = '', message] = ['Code', 'Message'].map((tag) => textIn(text, tag));
        if (status === 404 && !/^P/.test(method) && code !== 'NoSuchBucket') return undefined;
        problem = [status, code, message].filter(Boolean).join(' ');
        const hasExpired = !!provider && EXPIRED.test(code);
        if (hasExpired) this.#credentials.expire();
        mayPass = status >= 500 || status === 408 || status === 429 || PASSING.test(code) || hasExpired;
      } catch (error) {
        if (hasCode(error, 'USAGE')) throw error;
        problem = messageOf(Object(error).cause ?? error);
      }
      if (tries === TRIES || !mayPass)
        throw new DataError(
          'BLOB_STORE',
          `${method} in ${place} failed: ${problem}. Check the bucket, its region and the keys.`,
        );
      await sleep(pauseAfter(2 * tries));
    }
  }
}
