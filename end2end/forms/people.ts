// The forms that change who holds what.
import { fieldTime } from "../support/ui";
import type { Cast, Form } from "./cast";

const details = (c: Cast): string => `/orgs/${c.inner}?resource=${c.budget}`;
const share = (c: Cast): Promise<unknown> =>
  c.boss.post(`/resources/${c.budget}/shares`, { principalId: c.ann.id, role: "editor" });

async function roleOfAnn(c: Cast): Promise<void> {
  const { id } = await c.boss.post(`/orgs/${c.top}/roles`, { name: "Guest", permissions: ["org:read"] });
  await c.boss.grant(c.top, c.ann.id, id);
}

async function robot(c: Cast): Promise<string> {
  const { id } = await c.boss.post(`/orgs/${c.top}/service-accounts`, { name: "Robot" });
  await c.boss.grant(c.top, id, "viewer");
  await c.boss.post(`/users/${id}/tokens`, { name: "Old" });
  return `/orgs/${c.top}/service-accounts/${id}`;
}

export const people: Record<string, Form> = {
  "giving a role": {
    sites: ["members/grants form_for"],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.right}/members`, "Add member");
      await c.ui.pick("Who", c.named("Ben"));
      return c.inDialog("Add");
    },
  },
  "changing a role": {
    sites: [],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.left}/members`, `Change the role of ${c.named("Ann")}`);
      await c.ui.dialog.getByRole("radio", { name: /^Admin/ }).check();
      await c.ui.review();
      return c.inDialog("Change role");
    },
  },
  "removing a role": {
    sites: ["members/grants removal"],
    undo: "whole",
    open: async (c) => (
      await c.at(`/orgs/${c.left}/members`, `Remove ${c.named("Ann")} as Viewer`),
      c.inDialog("Remove")
    ),
  },
  "an invitation": {
    sites: ["members/invitations invite"],
    open: async (c) => {
      await c.at(`/orgs/${c.left}/members`, "Invite by link");
      await c.ui.fill({ "E-mail": "new@example.com" });
      return c.inDialog("Create link");
    },
  },
  "withdrawing an invitation": {
    sites: ["members/invitations invitations", "base/widgets/overlays dialog"],
    open: async (c) => {
      await c.boss.post(`/orgs/${c.left}/invitations`, { email: "new@example.com", role: "viewer" });
      await c.at(`/orgs/${c.left}/members`, "Withdraw the invitation for new@example.com");
      return c.inDialog("Withdraw");
    },
  },
  offboarding: {
    sites: ["people/offboarding dialog"],
    undo: "whole",
    open: async (c) => (await c.at(`/orgs/${c.top}/people/${c.ann.id}`, "Offboard…"), c.inDialog("Remove all")),
  },
  "offboarding on a date": {
    sites: ["changes/scheduling schedule", "changes/scheduling schedule"],
    writes: 2,
    open: async (c) => {
      await c.at(`/orgs/${c.top}/people/${c.ann.id}`, "Offboard…");
      await c.ui.dialog.getByLabel("On a date").check();
      await c.ui.fill({ "Date and time": fieldTime(Date.now() + 86_400_000) });
      return c.inDialog("Schedule");
    },
  },
  "a transfer": {
    sites: ["people/transfer dialog"],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.top}/people/${c.ben.id}`, "Transfer…");
      await c.ui.pick("To", c.named("Right"));
      await c.ui.dialog.getByRole("radio", { name: /^Editor/ }).check();
      await c.ui.review();
      return c.inDialog("Transfer");
    },
  },
  "a new group": {
    sites: ["people/defined name_form"],
    open: async (c) => {
      await c.at(`/orgs/${c.top}/groups`, "New group");
      await c.ui.fill({ Name: "Xray" });
      return c.inDialog("Save");
    },
  },
  "joining a group": {
    sites: ["people/group joining"],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.top}/groups/${c.team}`, "Add member");
      await c.ui.pick("Who", c.named("Ben"));
      await c.ui.review();
      return c.inDialog("Add");
    },
  },
  "leaving a group": {
    sites: ["people/group leaving"],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.top}/groups/${c.team}`, `Take ${c.named("Ann")} out of ${c.named("Team")}`);
      return c.inDialog("Remove");
    },
  },
  "deleting a group": {
    sites: ["people/defined list"],
    undo: "whole",
    open: async (c) => (await c.at(`/orgs/${c.top}/groups`, `Delete ${c.named("Team")}`), c.inDialog("Delete")),
  },
  "deleting a service account": {
    sites: [],
    undo: /tokens .* do not come back/i,
    open: async (c) => {
      await robot(c);
      await c.at(`/orgs/${c.top}/service-accounts`, "Delete Robot");
      return c.inDialog("Delete");
    },
  },
  "a token": {
    sites: ["accounts/tokens manager"],
    open: async (c) => {
      await c.at(await robot(c));
      await c.ui.fill({ "Token name": "Xray" });
      return c.ui.button("Create token");
    },
  },
  "revoking a token": {
    sites: ["accounts/tokens list"],
    open: async (c) => (await c.at(await robot(c), "Revoke: Old"), c.ui.button("Really revoke: Old")),
  },
  "a directory's token": {
    sites: ["people/directory settings"],
    open: async (c) => (await c.at(`/orgs/${c.top}/directory`), c.ui.button("Create token")),
  },
  "a new role": {
    sites: ["roles/form form"],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.top}/roles`, "New role");
      await c.ui.fill({ Name: "Xray" });
      return c.inDialog("Save");
    },
  },
  "editing a role": {
    sites: ["roles/form form"],
    undo: "whole",
    open: async (c) => {
      await roleOfAnn(c);
      await c.at(`/orgs/${c.top}/roles`, "Edit Guest");
      await c.ui.dialog.getByLabel("See resources").check();
      await c.ui.review();
      return c.inDialog("Save");
    },
  },
  "deleting a role": {
    sites: ["roles/form deletion"],
    undo: "whole",
    open: async (c) => {
      await c.boss.post(`/orgs/${c.top}/roles`, { name: "Guest", permissions: ["org:read"] });
      await c.at(`/orgs/${c.top}/roles`, "Delete the role Guest");
      return c.inDialog("Delete");
    },
  },
  sharing: {
    sites: ["resources/share_form dialog"],
    undo: "whole",
    open: async (c) => {
      await c.at(details(c), "Share…");
      await c.ui.pick("Person or group", c.named("Ann"));
      return c.inDialog("Share");
    },
  },
  "changing a share": {
    sites: [],
    undo: "whole",
    open: async (c) => {
      await share(c);
      await c.at(details(c), `Change the share with ${c.named("Ann")}`);
      await c.ui.dialog.getByRole("radio", { name: /^Viewer/ }).check();
      await c.ui.review();
      return c.inDialog("Save");
    },
  },
  "ending a share": {
    sites: ["resources/sharing shares"],
    undo: "whole",
    open: async (c) => {
      await share(c);
      await c.at(details(c), `Stop sharing with ${c.named("Ann")}`);
      return c.inDialog("Stop sharing");
    },
  },
};
