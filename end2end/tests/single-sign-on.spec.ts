import { PASSWORD } from "../support/api";
import { test as base, expect, unattended } from "../support/fixtures";
import { IdentityProvider } from "../support/provider";

interface Fixtures {
  provider: IdentityProvider;
  /** Signs in on the provider's own pages, and comes back. */
  authorise: (login: string) => Promise<void>;
  enter: (login: string, path?: string) => Promise<void>;
}

const test = base.extend<Fixtures>({
  provider: async ({}, use) => {
    const provider = await IdentityProvider.start();
    provider.accounts.ann = { name: "Ann", email: "ann@example.com", email_verified: true };
    await use(provider);
    provider.stop();
  },
  variables: async ({ provider }, use) => use({ ...unattended, ...provider.variables }),
  authorise: async ({ page, provider, server, ui }, use) => {
    provider.serve(server.url);
    await use(async (login) => {
      await page.locator("[name=login]").fill(login);
      await page.locator("[name=password]").fill("any");
      await ui.button("Sign-in").click();
      await ui.button("Continue").click();
      await page.waitForURL(`${server.url}/**`);
      await expect(page.locator("html[data-hydrated]")).toBeAttached();
    });
  },
  enter: async ({ authorise, context, page, ui }, use) => {
    await use(async (login, path = "/account") => {
      await page.goto("about:blank");
      await context.clearCookies();
      await ui.open(path);
      await ui.button("Continue with Sample ID").click();
      await authorise(login);
    });
  },
});

test("a verified address links to the account that an operator made, and the subject holds from then on", async ({
  boss,
  enter,
  page,
  provider,
  server,
  tree,
  ui,
}) => {
  const ann = await boss.person("Ann", ["viewer", tree.b]);
  await enter("ann", `/orgs/${tree.d}`);
  await expect(ui.heading).toHaveText("Delta");

  provider.accounts.ann.email = "changed@example.com";
  provider.serve(server.url);
  await enter("ann");
  const me = () => page.request.get(`${server.url}/api/v1/me`);
  expect((await (await me()).json()).id, "with a new address, and a new signing key").toBe(ann.id);

  await boss.call("PATCH", `/users/${ann.id}`, { active: false });
  expect([(await me()).status(), await ann.status("/me")]).toEqual([401, 401]);
  await enter("ann");
  await expect(ui.main).toContainText("deactivated");
});

test("an address that either side has not vouched for opens no existing account", async ({
  boss,
  enter,
  provider,
  tree,
  ui,
}) => {
  await boss.person("Ann", ["owner", tree.a]);
  provider.accounts.ann.email_verified = false;
  await enter("ann");
  await expect(ui.main).toContainText("cannot be linked");

  const { url } = await boss.post(`/orgs/${tree.b}/invitations`, { email: "ben@example.com", role: "viewer" });
  const accepted = await fetch(`${boss.url}/api/v1/invitation:accept`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ token: new URL(url).searchParams.get("token"), name: "Ben", password: PASSWORD }),
  });
  expect(accepted.status).toBe(200);
  provider.accounts.ben = { email: "ben@example.com", email_verified: true };
  await enter("ben");
  await expect(ui.main).toContainText("cannot be linked");
  await ui.expectAccessible();
});

test("a newcomer gets an account, and mapped groups follow the claim, with passwords off", async ({
  boss,
  enter,
  page,
  provider,
  server,
  tree,
  ui,
}) => {
  const group = await boss.post(`/orgs/${tree.a}/groups`, { name: "Staff" });
  await boss.post(`/orgs/${tree.b}/members`, { principalId: group.id, role: "viewer" });
  await server.restart({
    ...provider.variables,
    ORGTREE_OIDC_GROUPS: `staff=${group.id}`,
    ORGTREE_PASSWORD_SIGN_IN: "false",
  });
  await ui.open("/");
  await expect(page.getByLabel("Password")).toBeHidden();
  await ui.expectAccessible();

  provider.accounts.ann.groups = ["staff", "unmapped"];
  await enter("ann", "/");
  await expect(ui.heading).toHaveText("Bravo");
  provider.accounts.ann.groups = [];
  await enter("ann");
  expect(await boss.names("/users")).toContain("Ann");
  expect((await boss.get(`/groups/${group.id}/members`)).items).toEqual([]);
});

test("a signed-in user links their account, and an operator unlinks it", async ({
  authorise,
  boss,
  enter,
  provider,
  signIn,
  ui,
}) => {
  await signIn(await boss.person("Ben"));
  await ui.open("/account");
  await expect(ui.region("Single sign-on")).toContainText("Not linked.");
  await ui.button("Link to Sample ID").click();
  await authorise("staff-17");
  await expect(ui.row("staff-17")).toContainText(provider.issuer);
  await ui.expectAccessible();
  await enter("staff-17");
  await expect(ui.region("Profile")).toContainText("ben@example.com");

  await signIn(boss);
  await ui.open("/users");
  await ui.button("Single sign-on of Ben").click();
  await ui.button(`Unlink: ${provider.issuer}`).click();
  await ui.expectAccessible();
  await ui.button(`Really unlink: ${provider.issuer}`).click();
  await expect(ui.dialog).toContainText("Not linked.");
  await ui.open("/audit");
  await expect(ui.main).toContainText("boss unlinked Ben from an identity provider");
  await enter("staff-17");
  await expect(ui.region("Profile")).not.toContainText("ben@example.com");
});

test("someone whose groups are not known is told, and goes on to where they were going", async ({
  boss,
  enter,
  provider,
  server,
  tree,
  ui,
}) => {
  const group = await boss.post(`/orgs/${tree.a}/groups`, { name: "Staff" });
  await boss.person("Ann", ["viewer", tree.b]);
  await server.restart({ ...provider.variables, ORGTREE_OIDC_GROUPS: `staff=${group.id}` });
  provider.forged = { _claim_names: { groups: "src1" } };
  await enter("ann", `/orgs/${tree.d}`);
  await expect(ui.heading).toHaveText("Some access is missing");
  await ui.expectAccessible();
  await ui.button("Continue").click();
  await expect(ui.heading).toHaveText("Delta");

  await ui.open("/signed-in-without-groups?return=//other.example");
  await ui.button("Continue").click();
  await expect(ui.page).toHaveURL(`${server.url}/orgs/${tree.b}`);
});

const faults: [string, Partial<IdentityProvider>, string][] = [
  ["state", { redirect: (url) => url.searchParams.set("state", "another") }, "its state does not match"],
  ["nonce", { forged: { nonce: "another" } }, "its nonce does not match"],
  ["issuer in the token", { forged: { iss: "https://other.example" } }, "another issuer"],
  [
    "issuer in the redirect",
    { redirect: (url) => url.searchParams.set("iss", "https://other.example") },
    "another issuer",
  ],
  ["audience", { forged: { aud: "another" } }, "its audience does not match"],
  ["expiry", { forged: { exp: 1 } }, "could not be verified"],
];

for (const [what, fault, message] of faults) {
  test(`a wrong ${what} ends in a clear error, and signs nobody in`, async ({ boss, enter, page, provider, ui }) => {
    Object.assign(provider, fault);
    await enter("ann");
    await expect(ui.main).toContainText(message);
    expect((await page.request.get(`${boss.url}/api/v1/me`)).status()).toBe(401);
    expect(await boss.names("/users")).not.toContain("Ann");
  });
}

test("a return address on another site, and a provider that is down, end in clear errors", async ({ provider, ui }) => {
  for (const address of ["https://other.example", "//other.example", "/\\other.example", "/\t/other.example"]) {
    await ui.open(`/auth/oidc/start?return=${encodeURIComponent(address)}`);
    await expect(ui.main).toContainText("another site");
  }
  provider.stop();
  await ui.open("/auth/oidc/start");
  await expect(ui.main).toContainText("cannot be reached");
});
