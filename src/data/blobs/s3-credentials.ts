import { UsageError } from '../../core/base/errors.ts';
import { keepSecret } from '../../core/base/secrets.ts';

/** As the credential providers of AWS's SDK give them. */
export interface S3Credentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string | undefined;
  readonly expiration?: Date | undefined;
}

export type CredentialProvider = () => S3Credentials | Promise<S3Credentials>;

const REFRESH_BEFORE = 5 * 60_000;

/** Keeps a provider's credentials until shortly before their `expiration`. Without one, it asks each time. */
export class CredentialCache {
  readonly #provider: CredentialProvider;
  #current: Promise<S3Credentials> | undefined;
  #refreshAt = Infinity;

  constructor(provider: CredentialProvider) {
    this.#provider = provider;
  }

  get(): Promise<S3Credentials> {
    if (!this.#current || Date.now() >= this.#refreshAt) {
      this.#refreshAt = Infinity;
      this.#current = this.#fetch();
      this.#current.then(
        ({ expiration }) => {
          this.#refreshAt = (new Date(expiration ?? 0).getTime() || 0) - REFRESH_BEFORE;
        },
        () => this.expire(),
      );
    }
    return this.#current;
  }

  expire(): void {
    this.#current = undefined;
  }

  async #fetch(): Promise<S3Credentials> {
    const credentials = await this.#provider();
    const { accessKeyId, secretAccessKey, sessionToken } = Object(credentials);
    if (typeof accessKeyId !== 'string' || typeof secretAccessKey !== 'string' || !accessKeyId || !secretAccessKey)
      throw new UsageError('The function "credentials" for S3 must give an accessKeyId and a secretAccessKey.');
    for (const secret of [secretAccessKey, sessionToken]) if (secret) keepSecret(secret);
    return credentials;
  }
}
