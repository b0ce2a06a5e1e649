//! Orgs and resources.

use super::{Fact, Link};
use crate::change::{Change, Node, OrgFact, Recorded, Referent, ResourceFact, Table, token::TokenParts};

/// The value after, if it differs. What stays as it is may change between a preview and its commit.
fn if_changed<T: PartialEq>(before: Option<T>, after: Option<T>) -> Option<Option<T>> {
    (before != after).then_some(after)
}

impl Fact for OrgFact {
    const NAME: &'static str = "org";
    type Key = i64;

    fn table(change: &Change) -> &Table<Self::Key, Self> {
        &change.orgs
    }

    fn table_mut(change: &mut Change) -> &mut Table<Self::Key, Self> {
        &mut change.orgs
    }

    fn recorded(self, key: Self::Key) -> Recorded {
        Recorded::Org(key, self)
    }

    fn links(&mut self, key: &mut Self::Key, visit: &mut dyn FnMut(Link)) {
        visit(Link::Org(key));
        self.parent.iter_mut().map(Link::Org).chain(self.billing.iter_mut().map(Link::WeakOrg)).for_each(visit);
    }

    fn referents(&self, _: Self::Key) -> Vec<Referent> {
        Vec::from_iter(self.parent.map(|parent| Node::Org(parent).into()))
    }

    fn confirm(change: &Change, token: &mut TokenParts) {
        for edit in change.orgs.edits() {
            let [before, after] = [edit.before, edit.after];
            let parents = [before, after].map(|fact| fact.map(|fact| fact.parent.map(|parent| token.org(parent))));
            let name = if_changed(before.map(|fact| &fact.name), after.map(|fact| &fact.name));
            let key = if_changed(before.map(|fact| &fact.key), after.map(|fact| &fact.key));
            let billing = if_changed(before.and_then(|fact| fact.billing), after.and_then(|fact| fact.billing));
            let billing = billing.map(|billing| billing.map(|billing| token.org(billing)));
            token.add(("org", token.org(edit.key), parents, name, key, billing));
        }
        for (before, after) in change.billing_changes() {
            token.add(("billing", before, token.org(after)));
        }
    }
}

impl Fact for ResourceFact {
    const NAME: &'static str = "resource";
    type Key = i64;

    fn table(change: &Change) -> &Table<Self::Key, Self> {
        &change.resources
    }

    fn table_mut(change: &mut Change) -> &mut Table<Self::Key, Self> {
        &mut change.resources
    }

    fn recorded(self, key: Self::Key) -> Recorded {
        Recorded::Resource(key, self)
    }

    fn links(&mut self, key: &mut Self::Key, visit: &mut dyn FnMut(Link)) {
        visit(Link::Resource(key));
        visit(match &mut self.within {
            Node::Org(owner) => Link::Org(owner),
            Node::Resource(parent) => Link::Resource(parent),
        });
    }

    fn referents(&self, _: Self::Key) -> Vec<Referent> {
        vec![self.within.into()]
    }

    fn confirm(change: &Change, token: &mut TokenParts) {
        for edit in change.resources.edits().filter(|edit| !change.handed.contains(&edit.key)) {
            let [before, after] = [edit.before, edit.after];
            let places = [before, after].map(|fact| fact.map(|fact| token.node(fact.within)));
            let described = [before, after].map(|fact| fact.map(|fact| (&fact.kind, &fact.name, &fact.key)));
            token.add(("resource", before.map(|_| edit.key), places, if_changed(described[0], described[1])));
        }
        change.handovers().for_each(|(from, to)| token.add(("handover", from, token.org(to))));
    }

    fn learn(self, key: Self::Key, change: &mut Change) {
        change.learn_resource(key, self);
    }
}
