// The forms of accounts, and the ways in.
import { PASSWORD } from "../support/api";
import type { Cast, Form } from "./cast";

async function signOut({ page }: Cast): Promise<void> {
  await page.goto("about:blank");
  await page.context().clearCookies();
}

const invitation = async (c: Cast): Promise<string> =>
  (await c.boss.post(`/orgs/${c.right}/invitations`, { email: `${c.named("new")}@example.com`, role: "viewer" })).url;

const usersNamed = (c: Cast, name: string): string => `/users?q=${c.named(name)}`;

export const accounts: Record<string, Form> = {
  "the set-up": {
    sites: ["accounts/entry setup"],
    needs: "noAccount",
    open: async ({ server, ui }) => {
      await ui.open(/http\S+setup\S+/.exec(server.printed)?.[0] ?? "");
      await ui.fill({ "Your name": "Ann", "E-mail": "ann@example.com", Password: PASSWORD });
      return ui.button("Create account");
    },
  },
  "signing in": {
    sites: ["accounts/entry sign_in_form"],
    afterLoss: "movesOn",
    open: async (c) => {
      await signOut(c);
      await c.at("/account");
      await c.ui.fill({ "E-mail": "boss@example.com", Password: PASSWORD });
      return c.ui.button("Sign in");
    },
  },
  "signing out": {
    sites: ["accounts/entry signing_out"],
    afterLoss: "movesOn",
    open: async (c) => (await c.signIn(c.ann), await c.at("/account", "Account menu"), c.ui.button("Sign out")),
  },
  "setting a password by a link": {
    sites: ["accounts/entry recover"],
    open: async (c) => {
      await c.at((await c.boss.post(`/users/${c.ann.id}:passwordLink`)).url);
      await c.ui.fill({ "New password": PASSWORD });
      return c.ui.button("Set password and sign in");
    },
  },
  "accepting an invitation": {
    sites: ["accounts/entry accept_as"],
    open: async (c) => (await c.signIn(c.ben), await c.at(await invitation(c)), c.ui.button("Accept invitation")),
  },
  "using another account for an invitation": {
    sites: [],
    afterLoss: "movesOn",
    open: async (c) => (await c.signIn(c.ben), await c.at(await invitation(c)), c.ui.button("Use another account")),
  },
  "joining by an invitation": {
    sites: ["accounts/entry join"],
    afterLoss: "movesOn",
    open: async (c) => {
      await signOut(c);
      await c.at(await invitation(c));
      await c.ui.fill({ "Your name": "New", Password: PASSWORD });
      return c.ui.button("Create account and accept");
    },
  },
  "one's own name": {
    sites: ["accounts/profile name_form"],
    open: async (c) => {
      await c.at("/account", "Change name");
      await c.ui.fill({ Name: c.named("Boss") });
      return c.inDialog("Save");
    },
  },
  "one's own password": {
    sites: ["accounts/profile password_form"],
    open: async (c) => {
      await c.signIn(c.ann);
      await c.at("/account", "Change password");
      await c.ui.fill({ "Current password": PASSWORD, "New password": `${PASSWORD}, changed` });
      return c.inDialog("Save");
    },
  },
  "editing a user": {
    sites: ["accounts/users form"],
    open: async (c) => {
      await c.at(usersNamed(c, "Ann"), `Edit ${c.named("Ann")}`);
      await c.ui.fill({ Name: "Anna" });
      return c.inDialog("Save");
    },
  },
  "a password link": {
    sites: ["accounts/users password_link_dialog"],
    afterLoss: "replaces",
    open: async (c) => (await c.at(usersNamed(c, "Ann")), c.ui.button(`Password link: ${c.named("Ann")}`)),
  },
  "deactivating a user": {
    sites: ["accounts/users switch"],
    undo: /tokens .* do not come back/i,
    open: async (c) => (await c.at(usersNamed(c, "Ann"), `Deactivate: ${c.named("Ann")}`), c.inDialog("Deactivate")),
  },
  "linking an account": {
    sites: ["accounts/identities own"],
    needs: "provider",
    afterLoss: "replaces",
    open: async (c) => (await c.at("/account"), c.ui.button("Link to Sample ID")),
  },
  "unlinking an account": {
    sites: ["accounts/identities dialog"],
    needs: "provider",
    open: async (c) => {
      await signOut(c);
      await c.signIn(c.ann);
      await c.at("/account", "Link to Sample ID");
      await c.page.locator("[name=login]").fill(c.named("staff"));
      await c.page.locator("[name=password]").fill("any");
      for (const step of ["Sign-in", "Continue"]) await c.ui.button(step).click();
      await c.page.waitForURL(`${c.server.url}/**`);
      await c.signIn(c.boss);
      await c.at(usersNamed(c, "Ann"), `Single sign-on of ${c.named("Ann")}`, `Unlink: ${c.provider.issuer}`);
      return c.ui.button(`Really unlink: ${c.provider.issuer}`);
    },
  },
};
