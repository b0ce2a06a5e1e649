//! A plan's operations in words. The same words say which ids an operation holds, and so whether its reader may see it.

mod names;
mod phrasing;

use std::collections::BTreeSet;

use orgtree_core::{
    change::Node,
    problem::{Code, Problem},
    wire::{Handle, Operation},
};
use orgtree_store::{
    facts::select,
    phrases::{Phrase, Piece},
};
use uuid::Uuid;

pub(super) use self::phrasing::phrase_of;
use super::Draft;
use crate::Result;

/// An operation as one reader finds it.
pub struct Step {
    /// It leaves out the names of what is hidden, but not the operation's own text.
    pub sentence: String,
    /// Whether all that it names exists for the reader.
    pub is_shown: bool,
}

impl Step {
    pub const UNSEEN: &str = "This step concerns something that you cannot see, or that is no longer there.";

    pub fn unseen(index: u32) -> Problem {
        let mut problem = Problem::new(Code::NotFound, Self::UNSEEN);
        problem.operation = Some(index);
        problem
    }
}

fn ids<T: From<Uuid>>(ids: BTreeSet<Uuid>) -> Vec<T> {
    ids.into_iter().map(T::from).collect()
}

impl Draft<'_> {
    /// The operations and some other phrases, in the words that the caller may be told.
    pub async fn tell(
        mut self,
        operations: &[Operation],
        others: &[Phrase],
        is_applied: bool,
    ) -> Result<(Vec<Step>, Vec<String>)> {
        let phrases = || operations.iter().filter_map(phrase_of).chain(others.iter().cloned());
        self.load_named(phrases()).await?;
        let mut names = self.names(operations).await?;
        names.is_applied = is_applied;
        let steps = operations.iter().map(|operation| names.step(operation)).collect();
        Ok((steps, others.iter().map(|phrase| names.say(phrase).sentence).collect()))
    }

    /// Reads all that the phrases name, whether or not the caller can see it.
    pub(super) async fn load_named(&mut self, phrases: impl Iterator<Item = Phrase>) -> Result<()> {
        let [mut orgs, mut resources, mut principals, mut grants, mut shares, mut policies] =
            <[BTreeSet<Uuid>; 6]>::default();
        let mut roles = BTreeSet::new();
        for piece in phrases.flatten() {
            match piece {
                Piece::Org(Handle::Id(id)) => orgs.insert(id),
                Piece::Resource(id) => resources.insert(id.0),
                Piece::Principal(id) | Piece::Recipient(id) => principals.insert(id.0),
                Piece::Role(id @ orgtree_core::role::RoleRef::Custom(_)) => roles.insert(id),
                Piece::Grant(Handle::Id(id)) => grants.insert(id),
                Piece::Share(Handle::Id(id)) => shares.insert(id),
                Piece::Policy(Handle::Id(id)) => policies.insert(id),
                _ => false,
            };
        }
        let selections = [
            select::orgs_by_id(&ids(orgs)),
            select::resources_by_id(&ids(resources)),
            select::principals(&ids(principals)),
            select::roles(&Vec::from_iter(roles)),
            select::grants(&ids(grants)),
            select::shares(&ids(shares)),
            select::policies(&ids(policies)),
        ];
        for node in self.load(selections).await? {
            match node {
                Node::Org(no) => self.loaded.orgs.insert(self.org_id(no)?, no),
                Node::Resource(no) => self.loaded.resources.insert(self.resource_id(no)?, no),
            };
        }
        Ok(())
    }
}
