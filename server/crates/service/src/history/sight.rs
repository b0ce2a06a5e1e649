//! What the reader may see of the past. That goes by their rights today, at the place where a thing is today.
//!
//! What is in the trash is still where it was deleted. What has been purged is judged as the nearest org above that
//! place which still exists.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    access::Item,
    change::{Node, Recorded, Rights},
    numbers::ChangeNo,
    path::Path,
    permission::Permission,
};
use orgtree_store::{self as store, BATCH_ROWS, journal};
use uuid::Uuid;

use super::recall::Past;
use crate::{Result, kernel::work::Work};

/// An org or a resource of any time, as it is for the reader today.
pub struct Today {
    /// Its number for as long as it existed.
    pub node: Node,
    /// The org that it is judged at.
    pub org: Path,
    pub rights: Rights,
}

impl Today {
    pub fn is_seen(&self) -> bool {
        let read = if self.node.org().is_some() { Permission::OrgRead } else { Permission::ResourceRead };
        self.rights.effective.has(&read)
    }

    pub fn grants(&self, permission: Permission) -> bool {
        self.rights.granted.has(&permission)
    }
}

/// Something purged, on the way up to what still exists.
struct Climb {
    id: Uuid,
    node: Node,
    above: Node,
    /// The change at which `above` had that number.
    change: ChangeNo,
}

pub fn id_of(fact: &Recorded) -> Option<Uuid> {
    match fact {
        Recorded::Org(_, org) => Some(org.id.0),
        Recorded::Resource(_, resource) => Some(resource.id.0),
        _ => None,
    }
}

impl Past {
    pub fn id(&self, node: Node) -> Option<Uuid> {
        self.sides().into_iter().find_map(|side| match node {
            Node::Org(no) => Some(side.org(no)?.id.0),
            Node::Resource(no) => Some(side.resource(no)?.id.0),
        })
    }
}

impl Work {
    /// Leaves out what never existed, and what nothing is left above.
    pub(super) async fn today(&mut self, orgs: Vec<Uuid>, resources: Vec<Uuid>) -> Result<BTreeMap<Uuid, Today>> {
        let mut places = BTreeMap::<Uuid, (Node, Item)>::new();
        if !orgs.is_empty() {
            let rows = store::orgs::by_ids(&mut self.tx, orgs.iter().map(|id| (*id).into()).collect()).await?;
            places.extend(rows.iter().map(|org| (org.id.0, (org.no.node(), Item::org(&org.path)))));
        }
        if !resources.is_empty() {
            let rows = store::resources::heads(&mut self.tx, resources.iter().map(|id| (*id).into()).collect()).await?;
            places.extend(rows.iter().map(|head| (head.id.0, (head.no.node(), head.item()))));
        }
        let missing = orgs.into_iter().chain(resources).filter(|id| !places.contains_key(id)).collect();
        places.extend(self.heirs_of_purged(missing).await?);

        // Only a resource's rights need more than the reader's roles.
        let (orgs, resources): (Vec<_>, Vec<_>) = places.into_iter().partition(|(_, (node, _))| node.org().is_some());
        let mut today = BTreeMap::new();
        for (id, (node, Item { org, .. })) in orgs {
            let granted = self.caller.granted(&org);
            today.insert(id, Today { node, org, rights: Rights { effective: granted.clone(), granted } });
        }
        for seen in self.with_rights(resources, |(_, (_, item))| item.clone()).await? {
            let (id, (node, Item { org, .. })) = seen.row;
            today.insert(id, Today { node, org, rights: seen.rights });
        }
        Ok(today)
    }

    /// [`Self::today`], for nodes of the past.
    pub(super) async fn sight(&mut self, past: &Past, nodes: BTreeSet<Node>) -> Result<BTreeMap<Node, Today>> {
        let ids = Vec::from_iter(nodes.into_iter().filter_map(|node| Some((node, past.id(node)?))));
        let mut sight = BTreeMap::new();
        for batch in ids.chunks(BATCH_ROWS) {
            let of_kind =
                |orgs: bool| batch.iter().filter(|(node, _)| node.org().is_some() == orgs).map(|it| it.1).collect();
            let mut today = self.today(of_kind(true), of_kind(false)).await?;
            sight.extend(batch.iter().filter_map(|(node, id)| Some((*node, today.remove(id)?))));
        }
        Ok(sight)
    }

    async fn heirs_of_purged(&mut self, ids: Vec<Uuid>) -> Result<Vec<(Uuid, (Node, Item))>> {
        let purges = journal::purges_of(&mut self.tx, ids).await?.into_iter().filter_map(|purge| {
            let [last, _] = purge.sides;
            let last = last?;
            Some(Climb { id: id_of(&last)?, node: last.node()?, above: last.link()?.0?, change: purge.change })
        });
        let mut climbing = Vec::from_iter(purges);
        let mut arrived = Vec::new();
        while !climbing.is_empty() {
            // By number: each purge of it, with what it hung under.
            let mut purges = BTreeMap::<Node, Vec<(ChangeNo, Option<Node>)>>::new();
            for edit in journal::edits_of(&mut self.tx, &climbing.iter().map(|climb| climb.above).collect()).await? {
                if let [Some(last), None] = &edit.sides
                    && let Some((node, (above, _))) = last.node().zip(last.link())
                {
                    purges.entry(node).or_default().push((edit.change, above));
                }
            }
            for climb in std::mem::take(&mut climbing) {
                match purges.get(&climb.above).into_iter().flatten().find(|(change, _)| *change >= climb.change) {
                    Some((change, above)) => {
                        climbing.extend(above.map(|above| Climb { above, change: *change, ..climb }))
                    }
                    None => arrived.push(climb),
                }
            }
        }
        if arrived.is_empty() {
            return Ok(Vec::new());
        }
        let ends = || arrived.iter().map(|climb| climb.above);
        let orgs = store::orgs::by_numbers(&mut self.tx, ends().filter_map(Node::org_no).collect()).await?;
        let heads =
            store::resources::heads_by_numbers(&mut self.tx, ends().filter_map(Node::resource_no).collect()).await?;
        let mut paths = BTreeMap::from_iter(orgs.into_values().map(|org| (org.no.node(), org.path)));
        paths.extend(heads.into_iter().map(|head| (head.no.node(), head.owner.path)));
        let place = |climb: &Climb| Some((climb.id, (climb.node, Item::org(paths.get(&climb.above)?))));
        Ok(arrived.iter().filter_map(place).collect())
    }
}
