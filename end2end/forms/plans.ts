// The forms of saved plans and of an undo.
import { fieldTime } from "../support/ui";
import type { Cast, Form } from "./cast";

const tomorrow = (): number => Date.now() + 86_400_000;
const selected = async (c: Cast, button: string): Promise<void> => c.at(`${await c.draft()}?org=${c.inner}`, button);

async function lastEvent(c: Cast): Promise<void> {
  await c.boss.post("/plans:apply", { operations: [c.moving] });
  await c.at(`/orgs/${c.top}/audit`);
  await c.ui.event("moved").getByRole("button").click();
}

export const plans: Record<string, Form> = {
  "starting a plan": {
    sites: ["plans/list start"],
    open: async (c) => {
      await c.at(`/orgs/${c.top}`);
      await c.ui.act("Plan changes");
      await c.ui.fill({ Name: "Spring" });
      return c.inDialog("Start the draft");
    },
  },
  "a step with a form": {
    sites: ["plans/editing form"],
    open: async (c) => {
      await selected(c, "New sub-org");
      await c.ui.fill({ Name: "Xray" });
      return c.inDialog("Add to the plan");
    },
  },
  "a step that moves": {
    sites: ["plans/editing move_in_draft", "base/draft change"],
    open: async (c) => (await selected(c, "Move…"), c.ui.dialog.getByRole("option", { name: c.named("Right") })),
  },
  "a step that merges": {
    sites: ["plans/editing merge"],
    open: async (c) => (await selected(c, "Merge…"), c.ui.dialog.getByRole("option", { name: c.named("Right") })),
  },
  "removing a step": {
    sites: ["plans/editing remove"],
    open: async (c) => (await c.at(await c.draft([c.moving, c.moving])), c.ui.button("Remove step 1")),
  },
  "putting a step back": {
    sites: ["plans/editing remove"],
    open: async (c) => (await c.at(await c.draft([c.moving]), "Remove step 1"), c.ui.button("Put back")),
  },
  "a plan's reviewers": {
    sites: ["plans/reviewers dialog"],
    open: async (c) => {
      await c.at(await c.draft(), "Reviewers…");
      await c.ui.pick("Add a reviewer", c.named("Ann"));
      return c.inDialog("Save");
    },
  },
  "renaming a plan": {
    sites: ["plans/running rename"],
    open: async (c) => {
      await c.at(await c.draft(), "Rename plan");
      await c.ui.fill({ Name: "Summer" });
      return c.inDialog("Save");
    },
  },
  "applying a plan": {
    sites: ["plans/running apply"],
    undo: "whole",
    open: async (c) => (await c.at(await c.draft([c.moving]), "Apply…"), c.inDialog("Apply now")),
  },
  "scheduling a plan": {
    sites: ["plans/running schedule"],
    open: async (c) => {
      await c.at(await c.draft([c.moving]), "Schedule…");
      await c.ui.fill({ "Apply it at": fieldTime(tomorrow()) });
      return c.inDialog("Schedule");
    },
  },
  "making a plan a draft again": {
    sites: ["plans/running cancel"],
    open: async (c) => {
      const plan = await c.draft([c.moving]);
      const previewToken = (await c.boss.post(`${plan}:preview`, {})).token;
      await c.boss.post(`${plan}:schedule`, { at: new Date(tomorrow()).toISOString(), previewToken });
      await c.at(plan, "Make it a draft again");
      return c.inDialog("Make it a draft");
    },
  },
  "deleting a plan": {
    sites: ["plans/running delete"],
    open: async (c) => (await c.at(await c.draft(), "Delete plan"), c.inDialog("Delete")),
  },
  "drafting an undo": {
    sites: ["changes/undo undo"],
    open: async (c) => (await lastEvent(c), c.inDialog("Undo…")),
  },
  "an undo": {
    sites: ["changes/undo confirmation"],
    undo: "whole",
    open: async (c) => {
      await lastEvent(c);
      await c.inDialog("Undo…").click();
      return c.inDialog("Undo");
    },
  },
};
