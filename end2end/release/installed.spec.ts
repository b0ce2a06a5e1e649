// Each way of installing gives one binary that works alone, outside the checkout.

import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

import { expect, test, unattended } from "../support/fixtures";
import { binary, project, Server } from "../support/server";

/** Each leaves only the file `orgtree` in the folder. They use the test build, since a release takes minutes more. */
const ways = {
  "the archive and the Debian package": `
    "$PROJECT/scripts/package" dist "$BINARY"
    tar -xzf dist/*.tar.gz -C dist --strip-components 1
    dpkg --extract dist/*.deb dist/root
    program=$(sed -n 's/^ExecStart=\\(.*\\) serve$/\\1/p' dist/root/lib/systemd/system/orgtree.service)
    cmp dist/orgtree "dist/root$program"
    mv "dist/root$program" . && rm -r dist`,
  "a git URL": `
    mkdir source && git -C "$PROJECT" ls-files -z --cached --others --exclude-standard |
      tar -C "$PROJECT" --null --ignore-failed-read -cT - | tar -xC source
    git -C source init -q && git -C source add -A
    git -C source -c user.name=Test -c user.email=test@example.com commit -qm Source
    # Cargo moves what it installs out of the target folder, where later tests look for the test build.
    cp "$BINARY" built && trap 'mv built "$BINARY"' EXIT
    cargo install --quiet --locked --debug --git "file://$PWD/source" --root root --target-dir "$TARGET" orgtree
    mv root/bin/orgtree . && rm -rf root source`,
};

for (const [way, script] of Object.entries(ways)) {
  test.describe(way, () => {
    test.describe.configure({ timeout: 1_200_000 });
    test.use({
      server: async ({}, use) => {
        const folder = mkdtempSync(join(tmpdir(), "orgtree-installed-"));
        const env = { ...process.env, PROJECT: project, BINARY: binary, TARGET: dirname(dirname(binary)) };
        try {
          execFileSync("bash", ["-euo", "pipefail", "-c", script], { cwd: folder, env });
          const server = await Server.start(unattended, folder, join(folder, "orgtree"));
          await use(server);
          await server.stop();
        } finally {
          rmSync(folder, { recursive: true, force: true });
        }
      },
    });

    test("serves the UI and completes a move", async ({ boss, signIn, tree, ui }) => {
      await signIn(boss);
      await ui.open(`/orgs/${tree.d}`);
      await ui.drag(ui.org("Delta"), ui.org("Charlie"));
      await ui.confirm("Move");
      expect(await boss.parentOf(tree.d)).toBe(tree.c);
    });
  });
}
