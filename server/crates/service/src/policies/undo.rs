//! Putting back policies.

use orgtree_core::{
    change::{Node, PolicyFact},
    ids::{PolicyId, PrincipalId},
    numbers::OrgNo,
    text::ResourceType,
    wire::Operation,
};
use orgtree_store::{
    phrase,
    phrases::Piece,
    undoing::{Edits, Past},
};

use crate::kernel::undo::{Attempt, Undo, Why, back, ensure, parsed};

fn types(types: &[String]) -> Attempt<Vec<ResourceType>> {
    types.iter().map(|kind| parsed(kind)).collect()
}

impl Undo<'_> {
    pub fn undo_policies(&mut self, edits: &Edits) {
        for edit in &edits.policies {
            let Some(org) = edit.sides().next().map(PolicyFact::org_no) else { continue };
            let attempt = self.reset_policy(org, edit);
            self.settle(attempt, |undo| phrase!["A policy at ", undo.piece(org.node()), " is not put back as it was"]);
        }
    }

    fn reset_policy(&mut self, org: OrgNo, Past { key, before, after }: &Past<PolicyId, PolicyFact>) -> Attempt {
        let at = org.node();
        self.audited(at)?;
        let policies = || self.draft.change.before().policies_at(org.0);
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
                let permissions = wanted.is_deny().then_some(wanted.permissions);
                let types = types(&wanted.types)?;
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
        let at = Node::Org(policy.org);
        let after = self.draft.change.after();
        let existing = policy.except.iter().copied().filter(|id| after.principal(*id).is_some());
        let may_return = |id: PrincipalId| self.has_stayed(id, at).and(ensure(self.can_hold(id, at), Why::Unusable));
        let attempts =
            Vec::from_iter(existing.map(|id| (id, if exempt_now.contains(&id) { Ok(()) } else { may_return(id) })));
        for (id, attempt) in attempts.iter().copied() {
            let what = |undo: &Self| phrase![Piece::Recipient(id), " is not exempt again at ", undo.piece(at)];
            self.settle(attempt, what);
        }
        attempts.into_iter().filter(|(_, attempt)| attempt.is_ok()).map(|(id, _)| id).collect()
    }
}
