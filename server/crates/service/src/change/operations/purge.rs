//! Removing for good what has been in the trash too long. Each fact that goes is an edit, so the journal keeps it.

use orgtree_core::{
    change::{Node, Side},
    limits::TRASH_DAYS,
    path::Path,
};
use orgtree_store::facts::select;

use super::Draft;
use crate::{Result, log::notes::Note};

impl Draft<'_> {
    pub async fn purge(&mut self) -> Result<()> {
        let cutoff = self.change.now().plus_days(-TRASH_DAYS);
        let due = self.load([select::resources_deleted_by(cutoff), select::orgs_deleted_by(cutoff)]).await?;
        let before = self.change.before();
        let tops = Path::topmost(due.iter().filter_map(|node| node.org()).map(|org| before.path(org)));
        let roots = Vec::from_iter(tops.iter().filter_map(Path::root));
        self.load_nested(&Vec::from_iter(due.iter().filter_map(|node| node.resource()))).await?;
        let orgs = Vec::from_iter(self.load([select::orgs_within(&tops)]).await?.into_iter().filter_map(Node::org));
        self.load([
            select::principals_within(&tops),
            select::roles_at(&orgs),
            select::grants_within(&tops),
            select::grants_using_definitions_at(&orgs),
            select::shares_out_of(&tops),
            select::shares_into(&tops),
            select::shares_using_definitions_at(&orgs),
            select::billed_orgs(&roots),
        ])
        .await?;
        let before = self.change.before();
        let principals = self.change.principals().iter(Side::Before);
        let principals = principals.filter(|(_, fact)| fact.home.is_some_and(|home| before.is_gone(Node::Org(home))));
        let principals = Vec::from_iter(principals.map(|(id, _)| id));
        self.load_holdings(principals.iter().copied().collect()).await?;
        self.load([select::members_of(&principals)]).await?;

        for node in due {
            let note = match node {
                Node::Resource(no) => self.owned_note("resource.purge", no)?,
                Node::Org(no) => Note::org("org.purge", &self.place(no)?),
            };
            self.record(note.out_of_logs(|org| self.change.before().is_gone(Node::Org(org))));
        }
        self.change.purge();
        Ok(())
    }
}
