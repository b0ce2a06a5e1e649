//! The keys and paths of the orgs that a page names, which tell namesakes apart. They are fetched together.

use std::{collections::BTreeMap, time::Duration};

use leptos::prelude::*;
use orgtree_core::{
    ids::OrgId,
    wire::{Org, OrgFilter, OrgIds},
};

use super::client::Client;

/// Keeps the URL under the 8 kB at which proxies commonly stop.
const IDS_A_REQUEST: usize = 100;

#[derive(Clone, Copy)]
pub struct Places {
    client: Client,
    known: RwSignal<BTreeMap<OrgId, Org>>,
    /// The revision at which each was last asked for.
    asked: StoredValue<BTreeMap<OrgId, u64>>,
    waiting: StoredValue<Vec<OrgId>>,
}

impl Places {
    pub fn provide() {
        provide_context(Self {
            client: Client::get(),
            known: RwSignal::default(),
            asked: StoredValue::default(),
            waiting: StoredValue::default(),
        });
    }

    pub fn get() -> Self {
        expect_context()
    }

    /// `None` until it has come, and for an org that is hidden or deleted.
    pub fn org(self, id: OrgId) -> Option<Org> {
        let revision = self.client.live.get().then(|| self.client.revision.get())?;
        if self.asked.write_value().insert(id, revision) != Some(revision) {
            if self.waiting.read_value().is_empty() {
                set_timeout(move || self.fetch(), Duration::ZERO);
            }
            self.waiting.write_value().push(id);
        }
        self.known.read().get(&id).cloned()
    }

    pub fn has_namesake(self, org: &Org) -> bool {
        self.known.read().values().any(|other| other.id != org.id && other.name == org.name)
    }

    fn fetch(self) {
        for ids in self.waiting.try_update_value(std::mem::take).unwrap_or_default().chunks(IDS_A_REQUEST) {
            let call = super::orgs(OrgFilter::default()).with(&OrgIds::of(ids)).page(IDS_A_REQUEST as u32, None);
            let ids = ids.to_vec();
            let revision = self.client.revision.get_untracked();
            self.client.send(call, move |answer| {
                // An org that has been asked for again since then takes the later answer.
                let Some(asked) = self.asked.try_get_value() else { return };
                let ids = Vec::from_iter(ids.into_iter().filter(|id| asked.get(id) <= Some(&revision)));
                let orgs = answer.into_iter().flat_map(|page| page.items).filter(|org| ids.contains(&org.id));
                self.known.try_update(|known| {
                    known.retain(|id, _| !ids.contains(id));
                    known.extend(orgs.map(|org| (org.id, org)));
                });
            });
        }
    }
}
