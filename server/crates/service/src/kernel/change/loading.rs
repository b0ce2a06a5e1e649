//! Teaching a change the stored facts, each with all that it refers to.

use std::collections::HashMap;

use orgtree_core::{
    change::{Need, Node},
    ids::{OrgId, ResourceId},
    numbers::{OrgNo, ResourceNo},
};
use orgtree_store::facts::{self, Selection, select};

use super::{Boxed, Draft};
use crate::Result;

#[derive(Default)]
pub struct Loaded {
    /// The numbers of the orgs and resources that have been named by id.
    pub orgs: HashMap<OrgId, OrgNo>,
    pub resources: HashMap<ResourceId, ResourceNo>,
}

impl Draft<'_> {
    /// Returns the orgs and resources among the selected facts.
    pub async fn load<const N: usize>(&mut self, selections: [Selection; N]) -> Result<Vec<Node>> {
        let nodes = self.read(selections.into()).await?;
        self.load_references().await.map(|()| nodes)
    }

    pub async fn load_need(&mut self, need: Need) -> Result<()> {
        let need = self.change.ask(need);
        self.load_needs(vec![need]).await
    }

    /// Boxed, because answering a need may load others, and because nearly every operation awaits it.
    pub(super) fn load_needs(&mut self, mut needs: Vec<Need>) -> Boxed<'_, ()> {
        Box::pin(async move {
            while !needs.is_empty() {
                for need in needs {
                    self.answer(need).await?;
                }
                needs = self.change.missing_references();
            }
            Ok(())
        })
    }

    async fn load_references(&mut self) -> Result<()> {
        let needs = self.change.missing_references();
        self.load_needs(needs).await
    }

    pub(super) async fn read(&mut self, selections: Vec<Selection>) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        for selection in selections {
            facts::read(&mut self.tx, selection, &mut |stored| {
                nodes.extend(stored.fact.node());
                self.change.learn_stored(stored);
            })
            .await?;
        }
        Ok(nodes)
    }

    /// A resource goes nowhere without what is nested in it.
    pub async fn load_nested(&mut self, resources: &[ResourceNo]) -> Result<()> {
        self.load([select::resources(resources)]).await?;
        let lineages = resources.iter().map(|no| self.change.before().item(no.node()).lineage);
        let lineages = Vec::from_iter(lineages.filter(|lineage| !lineage.is_empty()));
        self.load([select::lineages(&lineages)]).await.map(drop)
    }
}
