// The forms that change orgs, resources and policies.
import type { Cast, Form } from "./cast";

async function dropFile(c: Cast): Promise<void> {
  await c.at(`/orgs/${c.right}/import`);
  const buffer = Buffer.from("key,name,parent\nx,Xray,\n");
  await c.page.getByLabel("File to import").setInputFiles({ name: "orgs.csv", mimeType: "text/csv", buffer });
}

const newRoot = (field: string, verb: string): Form => ({
  sites: ["frame/home choices"],
  open: async ({ at, ui }) => {
    await at("/new");
    if (field) await ui.fill({ [field]: "Zulu" });
    return ui.button(verb);
  },
});

export const tree: Record<string, Form> = {
  "an empty organisation": newRoot("Organisation name", "Create organisation"),
  "an organisation to import into": newRoot("Name for the top", "Continue to the file"),
  "the sample company": newRoot("", "Create sample company"),
  "a new sub-org": {
    sites: ["orgs/forms create"],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.left}`, "New sub-org");
      await c.ui.fill({ Name: "Xray" });
      return c.inDialog("Create");
    },
  },
  "renaming an org": {
    sites: ["orgs/forms rename"],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.left}`);
      await c.ui.act("Rename");
      await c.ui.fill({ Name: "Xray" });
      return c.inDialog("Save");
    },
  },
  "moving an org": {
    sites: ["moves/dialog review"],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.inner}`);
      await c.ui.act("Move…");
      await c.ui.pick("New parent", c.named("Right"));
      return c.inDialog("Move");
    },
  },
  "making an org a separate organisation": {
    sites: [],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.inner}`);
      await c.ui.act("Move…");
      await c.inDialog("Make it a separate organisation").click();
      return c.inDialog("Move");
    },
  },
  "moving several orgs": {
    sites: ["moves/dialog review"],
    undo: "whole",
    open: async (c) => {
      await c.boss.org(c.left, "Xray");
      await c.at(`/orgs/${c.left}`, "Select several orgs");
      for (const name of [c.named("Inner"), "Xray"]) await c.ui.org(name).click();
      await c.ui.button("Move selected…").click();
      await c.ui.pick("New parent", c.named("Right"));
      return c.inDialog("Move");
    },
  },
  "merging an org": {
    sites: ["orgs/merge dialog", "changes/confirmation apply", "base/submit save"],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.left}`);
      await c.ui.act("Merge…");
      await c.ui.dialog.getByRole("option", { name: c.named("Right") }).click();
      return c.inDialog("Merge");
    },
  },
  "deleting an org and moving its contents": {
    sites: ["orgs/deletion dialog"],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.left}`);
      await c.ui.act("Delete…");
      return c.inDialog("Delete");
    },
  },
  "restoring an org": {
    sites: ["orgs/trash restore"],
    undo: "whole",
    open: async (c) => {
      await c.boss.call("DELETE", `/orgs/${c.inner}?cascade=true`);
      await c.at(`/orgs/${c.top}/trash`, `Restore: ${c.named("Inner")}`);
      return c.inDialog("Restore");
    },
  },
  "an import": {
    sites: ["files/mod commit"],
    undo: "whole",
    open: async (c) => (await dropFile(c), c.ui.button("Import")),
  },
  "an import as a draft": {
    sites: ["files/mod draft"],
    open: async (c) => (await dropFile(c), c.ui.button("Save as a draft")),
  },
  "a new resource": {
    sites: ["resources/forms create"],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.inner}`, "New resource");
      await c.ui.fill({ Name: "Xray" });
      return c.inDialog("Create");
    },
  },
  "editing a resource": {
    sites: ["resources/forms edit"],
    undo: /Its edits of attributes .* stay/,
    open: async (c) => {
      await c.at(`/orgs/${c.inner}`, "Edit Budget");
      await c.ui.fill({ Name: "Xray", "Attributes .JSON.": '{"tier": 1}' });
      return c.inDialog("Save");
    },
  },
  "moving a resource": {
    sites: ["moves/dialog review"],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.inner}`, "Move Budget…");
      await c.ui.pick("New owner", c.named("Right"));
      return c.inDialog("Move");
    },
  },
  "deleting a resource": {
    sites: ["resources/forms delete"],
    undo: "whole",
    open: async (c) => (await c.at(`/orgs/${c.inner}`, "Delete Budget"), c.inDialog("Delete")),
  },
  "a deny": {
    sites: ["policies/forms deny"],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.top}/policies`, "Deny actions");
      await c.ui.dialog.getByLabel("Delete resources").check();
      await c.ui.review();
      return c.inDialog("Save");
    },
  },
  "a limit on types": {
    sites: ["policies/forms allowed_types"],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.top}/policies`, "Limit resource types");
      await c.ui.fill({ "Allowed types": "document" });
      return c.inDialog("Save");
    },
  },
  "removing a policy": {
    sites: ["policies/mod tab"],
    undo: "whole",
    open: async (c) => {
      await c.boss.post(`/orgs/${c.top}/policies`, { kind: "deny", permissions: ["resource:update"] });
      await c.at(`/orgs/${c.top}/policies`, "Remove this policy");
      return c.inDialog("Remove");
    },
  },
  "a quota": {
    sites: ["policies/usage quota_form"],
    open: async (c) => {
      await c.at(`/orgs/${c.left}/usage`, "Set quota");
      await c.ui.fill({ "Most orgs": "9" });
      return c.inDialog("Save");
    },
  },
  "a billing org": {
    sites: ["policies/usage billing_form"],
    undo: "whole",
    open: async (c) => {
      await c.at(`/orgs/${c.left}/usage`, "Change billing org");
      await c.ui.pick("Billing org", c.named("Right"));
      return c.inDialog("Save");
    },
  },
};
