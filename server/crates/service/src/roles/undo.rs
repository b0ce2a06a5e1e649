//! Putting back custom roles.

use orgtree_core::{
    change::{Node, RoleFact, Side},
    role::RoleRef,
    wire::Operation,
};
use orgtree_store::{
    phrase,
    undoing::{Edits, Past},
};

use crate::kernel::undo::{Attempt, Undo, back, parsed};

impl Undo<'_> {
    pub fn undo_roles(&mut self, edits: &Edits) {
        for edit in &edits.roles {
            let attempt = self.redefine_role(edit);
            self.settle(attempt, |_| phrase!["The role ", edit.key, " is not put back as it was"]);
        }
    }

    fn redefine_role(&mut self, Past { key, before, after }: &Past<RoleRef, RoleFact>) -> Attempt {
        let role_id = *key;
        let now = self.draft.change.roles().get(Side::After, *key).cloned();
        for home in before.iter().chain(&now).map(|role| Node::Org(role.home)) {
            self.audited(home).and_then(|()| self.open(home))?;
        }
        let wanted = match (before, after, now) {
            (Some(before), Some(after), Some(now)) => {
                let home = back(&before.home_no(), &after.home_no(), &now.home_no())?;
                let name = back(&before.name, &after.name, &now.name)?.as_deref().map(parsed).transpose()?;
                let permissions = back(&before.permissions, &after.permissions, &now.permissions)?;
                if let Some(home) = home {
                    self.operations.push(Operation::MoveRole { role_id, org_id: self.handle(home)? });
                }
                if name.is_some() || permissions.is_some() {
                    self.operations.push(Operation::UpdateRole { role_id, name, permissions });
                }
                Some(RoleFact { home: home.map_or(now.home, |home| home.0), ..now })
            }
            (.., now) => {
                let Some(wanted) = back(before, after, &now)? else { return Ok(()) };
                let operation = if wanted.is_some() {
                    Operation::RestoreRole { role_id }
                } else {
                    Operation::DeleteRole { role_id }
                };
                self.operations.push(operation);
                wanted
            }
        };
        self.draft.change.set_role(role_id, wanted);
        Ok(())
    }
}
