//! Seeing to it that each org where access changes has an event in its log, wherever the change was made.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{Effect, GrantFact, Node, PolicyFact, Referent, ShareFact, Side},
    numbers::OrgNo,
    wire::PrincipalKind,
};
use orgtree_store as store;

use super::Draft;
use crate::{
    Result,
    kernel::events::{Followed, Note},
};

impl Draft<'_> {
    /// A service account goes to the trash with its org, and comes back with it. What it holds elsewhere stops and
    /// starts then.
    pub(super) fn notes_of_accounts_in_the_trash(&self) -> Result<Vec<Note>> {
        let (before, after) = (self.change.before(), self.change.after());
        let mut notes = Vec::new();
        for (id, fact) in self.change.principals().iter(Side::After) {
            let is_live = after.principal_is_live(id);
            let is_stored = fact.home.is_some_and(|home| before.exists(Node::Org(home)));
            if fact.kind != PrincipalKind::ServiceAccount || !is_stored || before.principal_is_live(id) == is_live {
                continue;
            }
            let action = if is_live { "serviceAccount.reactivate" } else { "serviceAccount.deactivate" };
            let places = self.places_of(Followed::Principal(id));
            if !places.is_empty() {
                let mut note = Note::principal(action, &self.who(id)?);
                note.also_in(places);
                notes.push(note);
            }
        }
        Ok(notes)
    }

    /// Whether the change could alter who is reached by a share with an org. Only its whole impact says for sure.
    pub(super) async fn may_alter_shares_with_orgs(&mut self) -> Result<bool> {
        let change = &self.change;
        let alters_roles = change.grants().edits().next().is_some()
            || change.membership_facts().edits().next().is_some()
            || change.principals().edits().next().is_some()
            || change.shifted().any(|node| node.org().is_some())
            || !change.reworded_roles().is_empty();
        Ok(alters_roles && store::shares::is_any_with_an_org(&mut self.tx).await?)
    }

    /// A role in one org can give access to what another has shared with it. The owner's log says only that much, since its
    /// readers may not know that org.
    pub(super) fn notes_of_shared_resources(&self, effects: &[Effect], others: &[Note]) -> Result<Vec<Note>> {
        let logs = BTreeSet::from_iter(self.notes.iter().chain(others).flat_map(|note| note.logs().iter().copied()));
        let after = self.change.after();
        let resources = effects.iter().flat_map(|effect| &effect.places).filter_map(|node| node.resource_no());
        let untold =
            BTreeSet::from_iter(resources.filter(|no| after.owner_no(*no).is_some_and(|org| !logs.contains(&org))));
        untold.into_iter().map(|resource| self.owned_note("resource.access", resource)).collect()
    }

    /// Call it once the facts are gathered.
    pub(super) fn spread_notes(&mut self) {
        let followed = BTreeSet::from_iter(self.notes.iter().filter_map(|note| note.follows));
        let places = BTreeMap::from_iter(followed.into_iter().map(|followed| (followed, self.places_of(followed))));
        for note in &mut self.notes {
            note.also_in(note.follows.and_then(|followed| places.get(&followed)).into_iter().flatten().copied());
        }
    }

    /// The orgs where it gives access on both sides of the change, and those above them. A grant or share that comes or
    /// goes has an event of its own.
    fn places_of(&self, followed: Followed) -> BTreeSet<OrgNo> {
        let (change, before, after) = (&self.change, self.change.before(), self.change.after());
        let held: BTreeSet<Referent> = match followed {
            Followed::Principal(id) => {
                before.groups_of(id).chain(after.groups_of(id)).chain([id]).map(Into::into).collect()
            }
            Followed::Role(role) => [role.into()].into(),
        };
        let grants = after
            .referring_to_any::<GrantFact>(held.clone())
            .into_iter()
            .map(|(_, it)| (Node::Org(it.org), it.expires_at));
        let shares = after.referring_to_any::<ShareFact>(held.clone()).into_iter();
        let shares = shares.map(|(_, it)| (Node::Resource(it.resource), it.expires_at));
        let given = grants
            .chain(shares)
            .filter(|(node, end)| change.now().is_within(*end) && before.is_live(*node) && after.is_live(*node));
        let exempting = after.referring_to_any::<PolicyFact>(held).into_iter();
        let exempting = exempting.map(|(_, policy)| Node::Org(policy.org));
        let exempting = exempting.filter(|node| before.is_live(*node) && after.is_live(*node));
        given.map(|(node, ..)| node).chain(exempting).flat_map(|node| after.org_line(node)).collect()
    }
}
