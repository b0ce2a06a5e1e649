//! Setting, editing and lifting policies.

use std::collections::BTreeSet;

use orgtree_core::{
    change::{Node, PolicyFact, Side},
    ids::{OrgId, PolicyId, PrincipalId},
    limits::BATCH_ITEMS,
    permission::{Permission, Permissions},
    problem::Problem,
    text::{ResourceType, listed},
    wire::{Handle, NewPolicy, PolicyKind, PolicyPatch},
};
use orgtree_store::{
    facts::select,
    new_id, phrase,
    phrases::{Phrase, Piece},
};

use crate::{
    Result,
    kernel::{
        change::{
            Draft,
            definition::{Definition, Subject},
            known,
        },
        events::Note,
        locks::Locks,
        phrasing::{actions, enumerated, org_named, with_clauses},
    },
};

fn check_shape(policy: &PolicyFact) -> Result<()> {
    let PolicyFact { permissions, except, types, .. } = policy;
    let faults = match policy.kind {
        PolicyKind::Deny => [
            (permissions.is_empty(), "permissions", "must name at least one permission to deny"),
            (!Permissions::deniable().covers(permissions), "permissions", "must all start with \"resource:\""),
            (!types.is_empty(), "types", "belongs to an allowedTypes policy"),
        ],
        PolicyKind::AllowedTypes => [
            (types.is_empty(), "types", "must name at least one type"),
            (!permissions.is_empty(), "permissions", "belongs to a deny policy"),
            (!except.is_empty(), "except", "belongs to a deny policy"),
        ],
    };
    faults
        .into_iter()
        .find(|(found, ..)| *found)
        .map_or(Ok(()), |(_, field, reason)| Err(Problem::invalid(field, reason)))
}

/// Each once, in order.
fn distinct<T: Ord>(field: &str, entries: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    let entries: BTreeSet<T> = entries.into_iter().collect();
    match entries.len() {
        0..=BATCH_ITEMS => Ok(entries.into_iter().collect()),
        _ => Err(Problem::invalid(field, format!("must have at most {BATCH_ITEMS} entries"))),
    }
}

fn sentence(
    subject: Phrase,
    denied: &Option<Permissions>,
    except: Option<&[PrincipalId]>,
    types: &[ResourceType],
) -> Phrase {
    let exempt = |except: &[PrincipalId]| {
        let names = enumerated(except.iter().map(|id| Piece::Recipient(*id)));
        let opening = if except.is_empty() { "nobody is exempt" } else { "it exempts " };
        [opening.into()].into_iter().chain(names).collect()
    };
    let types = (!types.is_empty()).then(|| phrase!["it allows only ", listed(types.iter().map(ResourceType::as_str))]);
    with_clauses(
        subject,
        [denied.as_ref().map(|denied| phrase!["nobody may ", actions(denied)]), except.map(exempt), types],
    )
}

pub fn create(org: Handle, new: NewPolicy) -> Definition<PolicyId> {
    let except = (new.kind == PolicyKind::Deny || !new.except.is_empty()).then_some(new.except.as_slice());
    let sentence = sentence(phrase!["Set a policy at ", org_named(&org)], &new.permissions, except, &new.types);
    let definition = Definition::new(sentence, Locks::trees([&org]), |draft| {
        Box::pin(async { draft.create_policy(draft.id("orgId", org)?, new).await })
    });
    definition.about(Subject::NewPolicy)
}

pub fn update(policy: Handle, asked: PolicyPatch) -> Definition {
    let subject = phrase!["Change ", Piece::Policy(policy.clone())];
    let types = asked.types.as_deref().unwrap_or_default();
    let sentence = sentence(subject, &asked.permissions, asked.except.as_deref(), types);
    Definition::new(sentence, Locks::trees([&policy]), |draft| {
        Box::pin(async { draft.update_policy(draft.id("policyId", policy)?, asked).await })
    })
}

pub fn delete(policy: Handle) -> Definition {
    Definition::new(phrase!["Lift ", Piece::Policy(policy.clone())], Locks::trees([&policy]), |draft| {
        Box::pin(async { draft.delete_policy(draft.id("policyId", policy)?).await })
    })
}

impl Draft<'_> {
    async fn managed_policy(&mut self, id: PolicyId) -> Result<PolicyFact> {
        self.load([select::policy(id)]).await?;
        match self.change.policies().get(Side::After, id) {
            Some(policy) if self.shows_with(policy.org_no(), Permission::OrgRead)? => {
                self.require(Node::Org(policy.org), Permission::PolicyManage).map(|()| policy.clone())
            }
            _ => Err(Problem::not_found("policy")),
        }
    }

    async fn create_policy(&mut self, org: OrgId, new: NewPolicy) -> Result<PolicyId> {
        let org = self.org(org).await?;
        self.require(org.node(), Permission::PolicyManage)?;
        let blank = PolicyFact {
            org: org.0,
            kind: new.kind,
            permissions: Permissions::default(),
            except: Vec::new(),
            types: Vec::new(),
        };
        let asked = PolicyPatch { permissions: new.permissions, except: Some(new.except), types: Some(new.types) };
        let id = new_id();
        self.put_policy("policy.create", id, blank, asked).await.map(|()| id)
    }

    pub async fn update_policy(&mut self, id: PolicyId, asked: PolicyPatch) -> Result<()> {
        let policy = self.managed_policy(id).await?;
        self.put_policy("policy.update", id, policy, asked).await
    }

    async fn delete_policy(&mut self, id: PolicyId) -> Result<()> {
        self.managed_policy(id).await?;
        self.note_policy("policy.delete", id, None).await?;
        self.change.set_policy(id, None);
        Ok(())
    }

    async fn put_policy(
        &mut self,
        action: &'static str,
        id: PolicyId,
        mut policy: PolicyFact,
        asked: PolicyPatch,
    ) -> Result<()> {
        policy.permissions = asked.permissions.unwrap_or(policy.permissions);
        if let Some(types) = asked.types {
            policy.types = distinct("types", types.iter().map(ToString::to_string))?;
        }
        if let Some(except) = asked.except {
            let except = distinct("except", except)?;
            self.load([select::principals(&except)]).await?;
            for id in except.iter().filter(|id| !policy.except.contains(id)) {
                self.usable_principal(*id, Node::Org(policy.org), "except").await?;
            }
            policy.except = except;
        }
        check_shape(&policy)?;
        let old = self.change.policies().get(Side::After, id);
        let is_same = old == Some(&policy);
        let old = if old.is_some() && !is_same { Some(self.described_policy(id).await?) } else { None };
        self.change.set_policy(id, Some(policy));
        if is_same { Ok(()) } else { self.note_policy(action, id, old).await }
    }

    async fn described_policy(&mut self, id: PolicyId) -> Result<String> {
        let rows = self.policy_rows(Side::After, [id].into()).await?;
        Ok(known(self.caller()?.policy_views(&mut self.tx, rows, None).await?.pop())?.describe())
    }

    /// `old` is what an edited policy said before.
    async fn note_policy(&mut self, action: &'static str, id: PolicyId, old: Option<String>) -> Result<()> {
        let new = self.described_policy(id).await?;
        let at = self.place(known(self.change.policies().get(Side::After, id))?.org_no())?;
        let note = Note::new(action, "policy", id.0, &new).at(&at);
        self.record(if old.is_some() { note.value("policy", old, Some(new)) } else { note });
        Ok(())
    }
}
