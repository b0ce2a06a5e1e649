//! What an applied plan's steps were about. The plan itself may have renamed or removed it.

use std::collections::HashMap;

use orgtree_core::{
    change::{PolicyFact, Recorded, ShareFact},
    ids::EventId,
    limits::UNDO_EDITS,
    permission::Permissions,
    role::RoleRef,
    time::Timestamp,
    wire::PrincipalKind,
};
use orgtree_store::{self as store, undoing::Edits};
use uuid::Uuid;

use crate::{Result, kernel::change::Draft};

/// By id: a name and a key.
pub type PastNames = HashMap<Uuid, (String, Option<String>)>;

impl Draft<'_> {
    /// Teaches the draft what the change of an event edited or removed, in a form that gives nobody anything. What the
    /// reader may see still goes by today.
    pub async fn learn_what_it_changed(&mut self, event: EventId) -> Result<PastNames> {
        let id = store::audit::by_id(&mut self.tx, event).await?.and_then(|(_, event)| event.change_id);
        let Some(id) = id else { return Ok(PastNames::new()) };
        let change = store::undoing::change(&mut self.tx, id).await?.filter(|(_, edits)| *edits <= UNDO_EDITS);
        let Some((number, _)) = change else { return Ok(PastNames::new()) };
        let Edits { referenced, orgs, resources, principals, grants, shares, roles, policies, .. } =
            store::undoing::edits(&mut self.tx, number).await?;
        let purged = store::undoing::purged_since(&mut self.tx, number, &referenced.nodes).await?;

        let mut names = PastNames::new();
        names.extend(orgs.into_iter().filter_map(|it| it.before).map(|org| (org.id.0, (org.name, org.key))));
        names.extend(
            resources.into_iter().filter_map(|it| it.before).map(|resource| (resource.id.0, (resource.name, None))),
        );
        let mut facts = Vec::from_iter(grants.into_iter().filter_map(|it| Some(Recorded::Grant(it.key, it.before?))));
        let ended = |share| ShareFact { expires_at: Some(Timestamp(0)), ..share };
        let shares = shares.into_iter().filter(|it| it.after.is_none());
        facts.extend(shares.filter_map(|it| Some(Recorded::Share(it.key, ended(it.before?)))));
        let lifted = |policy| PolicyFact { permissions: Permissions::default(), ..policy };
        let policies = policies.into_iter().filter(|it| it.after.is_none());
        facts.extend(policies.filter_map(|it| Some(Recorded::Policy(it.key, lifted(it.before?)))));
        for edit in roles {
            let (RoleRef::Custom(id), Some(role)) = (edit.key, edit.before) else { continue };
            names.insert(id.0, (role.name.clone(), None));
            facts.extend(edit.after.is_none().then_some(Recorded::Role(edit.key, role)));
        }
        for mut fact in facts {
            let mut is_gone = false;
            fact.links(|link| is_gone |= link.node().is_some_and(|node| purged.contains(&node)));
            if !is_gone {
                self.change.learn_stored(fact.into());
            }
        }
        for edit in principals.into_iter().filter(|it| it.after.is_none()) {
            let kind = edit.before.map_or(PrincipalKind::Group, |principal| principal.kind);
            names.extend(self.deleted_principal(kind, edit.key).await?.map(|(name, _)| (edit.key.0, (name, None))));
        }
        Ok(names)
    }
}
