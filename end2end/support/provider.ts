// A real OpenID Connect provider on loopback, which can be made to misbehave.

import { createSign, generateKeyPairSync, type KeyObject, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";

import Provider from "oidc-provider";

type Claims = Record<string, unknown>;

export class IdentityProvider {
  /** By login. The ID token has only the subject, so the rest comes from userinfo. */
  readonly accounts: Record<string, Claims> = {};
  /** Claims that are changed in the ID token, which is then signed again. */
  forged?: Claims;
  /** Changes the address to which the browser is sent back. */
  redirect?: (url: URL) => void;

  private constructor(
    private readonly listener: Server,
    readonly issuer: string,
  ) {}

  static async start(): Promise<IdentityProvider> {
    const listener = createServer().listen(0, "127.0.0.1");
    await once(listener, "listening");
    return new IdentityProvider(listener, `http://127.0.0.1:${(listener.address() as AddressInfo).port}`);
  }

  get variables(): Record<string, string> {
    return {
      ORGTREE_OIDC_ISSUER: this.issuer,
      ORGTREE_OIDC_CLIENT_ID: "orgtree",
      ORGTREE_OIDC_CLIENT_SECRET: "a secret for tests",
      ORGTREE_OIDC_NAME: "Sample ID",
    };
  }

  /** Serves a client at this origin, with a new signing key each time. */
  serve(origin: string): void {
    const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const provider = new Provider(this.issuer, {
      clients: [
        { client_id: "orgtree", client_secret: "a secret for tests", redirect_uris: [`${origin}/auth/oidc/callback`] },
      ],
      jwks: { keys: [{ ...privateKey.export({ format: "jwk" }), kid: randomUUID() }] },
      cookies: { keys: [randomUUID()] },
      claims: { email: ["email", "email_verified"], profile: ["name", "groups"] },
      pkce: { required: () => true },
      ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
      findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...this.accounts[sub] }) }),
    });
    provider.use(async (context, next) => {
      await next();
      // Its pages import a web font.
      if (typeof context.body === "string") context.body = context.body.replace(/@import url\(.*?\);/g, "");
      if (context.path === "/favicon.ico") context.status = 204;
      const tokens = context.body as { id_token?: string } | undefined;
      if (this.forged && tokens?.id_token) tokens.id_token = forge(tokens.id_token, this.forged, privateKey);
      const location = context.response.get("location");
      if (this.redirect && location?.startsWith(origin)) {
        const url = new URL(location);
        this.redirect(url);
        context.set("location", url.href);
      }
    });
    this.listener.removeAllListeners("request").on("request", provider.callback());
  }

  stop(): void {
    this.listener.close().closeAllConnections();
  }
}

function forge(token: string, claims: Claims, key: KeyObject): string {
  const [header, payload] = token.split(".");
  const changed = JSON.stringify({ ...JSON.parse(Buffer.from(payload, "base64url").toString()), ...claims });
  const signed = `${header}.${Buffer.from(changed).toString("base64url")}`;
  return `${signed}.${createSign("RSA-SHA256").update(signed).sign(key, "base64url")}`;
}
