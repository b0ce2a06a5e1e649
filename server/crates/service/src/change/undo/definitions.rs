//! Putting back groups, service accounts, roles, policies, and whether users are active.

use orgtree_core::{
    change::{Node, PolicyFact, PrincipalFact, RoleFact, Side},
    ids::{PolicyId, PrincipalId},
    role::RoleRef,
    text::ResourceType,
    wire::{Operation, PrincipalKind},
};
use orgtree_store::{
    phrase,
    phrases::Piece,
    undoing::{Edits, Past},
};

use super::{Attempt, Undo, Why, back, ensure, parsed};

fn types(types: &[String]) -> Attempt<Vec<ResourceType>> {
    types.iter().map(|kind| parsed(kind)).collect()
}

impl Undo<'_> {
    pub(super) fn redefine(&mut self, edits: &Edits) {
        for Past { key, before, after } in &edits.principals {
            let Some(before) = before else { continue };
            let attempt = match (before.home, after) {
                (None, Some(after)) => self.reactivate(*key, before, after),
                (Some(home), after) => self.rehome(*key, before, home, after.as_ref().and_then(|it| it.home)),
                (None, None) => Err(Why::Purged),
            };
            self.settle(attempt, |_| phrase![*key, " is not put back"]);
        }
        for edit in &edits.roles {
            let attempt = self.redefine_role(edit);
            self.settle(attempt, |_| phrase!["The role ", edit.key, " is not put back as it was"]);
        }
        for edit in &edits.policies {
            let Some(org) = edit.sides().next().map(|policy| policy.org) else { continue };
            let attempt = self.reset_policy(org, edit);
            self.settle(attempt, |undo| {
                phrase!["A policy at ", undo.piece(Node::Org(org)), " is not put back as it was"]
            });
        }
    }

    fn reactivate(&mut self, user_id: PrincipalId, before: &PrincipalFact, after: &PrincipalFact) -> Attempt {
        ensure(self.draft.caller.is_some_and(|caller| caller.me.operator), Why::Hidden)?;
        let now = self.draft.change.after().principal(user_id).ok_or(Why::Purged)?;
        if let Some(active) = back(&before.active, &after.active, &now.active)? {
            self.operations.push(Operation::UpdateUser { user_id, active });
            self.irreversible
                .extend(active.then(|| phrase!["The tokens and sign-ins of ", user_id, " do not come back"]));
        }
        Ok(())
    }

    /// `to` is where the change left a group or service account, or `None` if it deleted it.
    fn rehome(&mut self, id: PrincipalId, before: &PrincipalFact, from: i64, to: Option<i64>) -> Attempt {
        self.staffed(Node::Org(from))?;
        let now = self.draft.change.after().principal(id).and_then(|fact| fact.home);
        if back(&Some(from), &to, &now)?.is_none() {
            return Ok(());
        }
        now.map(|home| self.open(Node::Org(home))).transpose()?;
        let (org_id, is_group) = (self.handle(from)?, before.kind == PrincipalKind::Group);
        self.operations.push(match (to, is_group) {
            (None, true) => Operation::RestoreGroup { group_id: id },
            (None, false) => Operation::RestoreServiceAccount { service_account_id: id },
            (Some(_), true) => Operation::MoveGroup { group_id: id, org_id },
            (Some(_), false) => Operation::MoveServiceAccount { service_account_id: id, org_id },
        });
        if to.is_none() && !is_group {
            self.irreversible.push(phrase!["The tokens of ", id, " do not come back"]);
        }
        self.draft.change.set_principal(id, Some(before.clone()));
        Ok(())
    }

    fn redefine_role(&mut self, Past { key, before, after }: &Past<RoleRef, RoleFact>) -> Attempt {
        let (role_id, now) = (*key, self.draft.change.roles().get(Side::After, *key).cloned());
        for home in before.iter().chain(&now).map(|role| Node::Org(role.home)) {
            self.audited(home).and_then(|()| self.open(home))?;
        }
        let wanted = match (before, after, now) {
            (Some(before), Some(after), Some(now)) => {
                let home = back(&before.home, &after.home, &now.home)?;
                let name = back(&before.name, &after.name, &now.name)?.as_deref().map(parsed).transpose()?;
                let permissions = back(&before.permissions, &after.permissions, &now.permissions)?;
                if let Some(home) = home {
                    self.operations.push(Operation::MoveRole { role_id, org_id: self.handle(home)? });
                }
                if name.is_some() || permissions.is_some() {
                    self.operations.push(Operation::UpdateRole { role_id, name, permissions });
                }
                Some(RoleFact { home: home.unwrap_or(now.home), ..now })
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

    fn reset_policy(&mut self, org: i64, Past { key, before, after }: &Past<PolicyId, PolicyFact>) -> Attempt {
        let at = Node::Org(org);
        self.audited(at)?;
        let policies = || self.draft.change.before().policies_at(org);
        let twin = || {
            policies().find(|(id, policy)| {
                self.newer_policies.contains(id) && [before, after].iter().any(|side| side.as_ref() == Some(policy))
            })
        };
        let now = policies().find(|(id, _)| id == key).or_else(twin).map(|(id, policy)| (id, policy.clone()));
        let Some(wanted) = back(before, after, &now.clone().map(|(_, policy)| policy))? else { return Ok(()) };
        self.open(at)?;
        let operation = match (wanted, now) {
            (Some(wanted), now) => {
                let except = self.exempt(&wanted, now.as_ref().map_or(&[], |(_, policy)| &policy.except));
                let (permissions, types) = (wanted.is_deny().then_some(wanted.permissions), types(&wanted.types)?);
                match now {
                    Some((id, _)) => Operation::UpdatePolicy {
                        policy_id: id.into(),
                        permissions,
                        except: Some(except),
                        types: Some(types),
                    },
                    None => Operation::CreatePolicy {
                        org_id: self.handle(org)?,
                        kind: wanted.kind,
                        permissions,
                        except,
                        types,
                        r#ref: None,
                    },
                }
            }
            (None, Some((id, _))) => {
                self.draft.change.set_policy(id, None);
                Operation::DeletePolicy { policy_id: id.into() }
            }
            (None, None) => return Ok(()),
        };
        self.operations.push(operation);
        Ok(())
    }

    /// Those whom a policy can exempt again. Whoever it exempts now may stay.
    fn exempt(&mut self, policy: &PolicyFact, exempt_now: &[PrincipalId]) -> Vec<PrincipalId> {
        let (at, after) = (Node::Org(policy.org), self.draft.change.after());
        let existing = policy.except.iter().copied().filter(|id| after.principal(*id).is_some());
        let (kept, lost): (Vec<_>, Vec<_>) = existing.partition(|id| exempt_now.contains(id) || self.can_hold(*id, at));
        for id in lost {
            let what = |undo: &Self| phrase![Piece::Recipient(id), " is not exempt again at ", undo.piece(at)];
            self.settle(Err(Why::Unusable), what);
        }
        kept
    }

    pub(super) fn can_hold(&self, id: PrincipalId, at: Node) -> bool {
        let after = self.draft.change.after();
        after.principal_is_live(id) && after.can_use_principal(id, at)
    }
}
