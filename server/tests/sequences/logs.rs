//! Every change in anyone's access has an event in the log of the org where it happens.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_testkit::picture::{Node, Picture};

use super::{Earlier, Run};

fn owner(picture: &Picture, node: Node) -> Option<i64> {
    let line = if picture.has(node) { picture.line(node) } else { Vec::new() };
    line.into_iter().find_map(|it| if let Node::Org(no) = it { Some(no) } else { None })
}

impl Run {
    pub async fn last_event_number(&self) -> i64 {
        self.w.database.reader().await.rows::<(i64,)>("SELECT max(no) FROM audit_events").await[0].0
    }

    /// Both sides are of one time, so no expiry is among the differences. A log has the events of its org and below, so an
    /// event that is at an org above counts too.
    pub async fn assert_logged(&self, earlier: &Earlier) {
        let query = format!("SELECT event_no, org_no FROM audit_scopes WHERE event_no > {}", earlier.last_event);
        let mut events = BTreeMap::<i64, BTreeSet<i64>>::new();
        for (event, org) in self.w.database.reader().await.rows::<(i64, i64)>(&query).await {
            events.entry(event).or_default().insert(org);
        }
        let (before, after) = (earlier.access(), self.picture.at(earlier.now));
        let is_at = |logs: &BTreeSet<i64>, org: i64| {
            logs.contains(&org)
                && logs.iter().all(|below| before.picture.orgs.get(below).is_none_or(|it| it.parent != Some(org)))
        };
        let is_told = |picture: &Picture, node: Node| {
            let Some(org) = owner(picture, node) else { return false };
            let is_above = |logs: &BTreeSet<i64>| logs.iter().any(|at| picture.is_under(node, *at) && is_at(logs, *at));
            events.values().any(|logs| logs.contains(&org) || is_above(logs))
        };
        for node in before.picture.nodes().into_iter().filter(|node| after.picture.has(*node)) {
            let differs = |node: Node| {
                after.picture.people().into_iter().any(|id| before.allowed(id, node) != after.allowed(id, node))
            };
            let is_topmost = || before.picture.above(node).is_none_or(|above| !differs(above));
            let is_silent = !is_told(before.picture, node) && !is_told(after.picture, node);
            assert!(!(is_silent && differs(node) && is_topmost()), "no log tells of {}", before.picture.name(node));
        }
    }
}
