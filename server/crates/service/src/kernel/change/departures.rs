//! Teaching a change who has been removed since it was prepared.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    change::{Departure, Node},
    numbers::ChangeNo,
};
use orgtree_store::{self as store, departures::DepartureRow, facts::select};

use super::Draft;
use crate::Result;

impl Draft<'_> {
    pub async fn departures(&mut self) -> Result<Vec<DepartureRow>> {
        match self.prepared_after {
            Some(change) => store::departures::after(&mut self.tx, change).await,
            None => Ok(Vec::new()),
        }
    }

    /// Call it once everyone whom the change affects is known.
    pub async fn learn_departures(&mut self, mut departures: Vec<DepartureRow>) -> Result<()> {
        departures.retain(|departure| self.change.principals().knows(departure.person));
        let Some(first) = departures.iter().map(|departure| departure.change).min() else { return Ok(()) };
        self.load([select::orgs(&Vec::from_iter(departures.iter().map(|departure| departure.top)))]).await?;
        let moves = self.moves_since(first).await?;
        for DepartureRow { person, top, change } in departures {
            let mut parents = BTreeMap::<Node, Vec<Node>>::new();
            for (_, node, parent) in moves.iter().filter(|(moved, ..)| *moved > change) {
                parents.entry(*node).or_default().push(*parent);
            }
            self.change.learn_departure(Departure::new(person, top, parents));
        }
        Ok(())
    }

    /// Each known node that has left a parent, with the change and that parent. Those parents are then known too.
    async fn moves_since(&mut self, since: ChangeNo) -> Result<Vec<(ChangeNo, Node, Node)>> {
        let mut moves = Vec::new();
        let mut asked = BTreeSet::new();
        loop {
            let before = self.change.before();
            let known = before.known_orgs().map(|(no, _)| no.node());
            let known = known.chain(before.known_resources().map(|(no, _)| no.node()));
            let unasked = BTreeSet::from_iter(known.filter(|node| asked.insert(*node)));
            if unasked.is_empty() {
                return Ok(moves);
            }
            for edit in store::journal::edits_of(&mut self.tx, &unasked).await? {
                let [was, is] = edit.sides.map(|side| side.and_then(|fact| Some((fact.node()?, fact.link()?.0?))));
                let left = was.filter(|_| edit.change > since && was != is);
                moves.extend(left.map(|(node, parent)| (edit.change, node, parent)));
            }
            let orgs = Vec::from_iter(moves.iter().filter_map(|(.., parent)| parent.org_no()));
            let resources = Vec::from_iter(moves.iter().filter_map(|(.., parent)| parent.resource_no()));
            self.load([select::orgs(&orgs), select::resources(&resources)]).await?;
        }
    }
}
