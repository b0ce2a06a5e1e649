//! Moving orgs and resources, and the Move dialog.

mod dialog;
mod places;

use orgtree_core::moves::{OrgMove, ResourceMove, Standing, Target};

use crate::base::*;

#[derive(Clone, PartialEq)]
pub enum Moving {
    Org(Org),
    /// Two or more, and none inside another.
    Orgs(Vec<Org>),
    Resources(Vec<Resource>),
}

/// Where something goes.
#[derive(Clone, PartialEq)]
pub struct Destination {
    /// `None` makes an org a root.
    pub org: Option<OrgId>,
    /// The resource to nest in.
    pub nest: Option<ResourceRef>,
}

impl From<OrgId> for Destination {
    fn from(org: OrgId) -> Self {
        Self { org: Some(org), nest: None }
    }
}

/// Opens the Move dialog. Without a destination it starts with a picker.
pub fn begin(overlays: Overlays, moving: Moving, to: Option<Destination>) {
    overlays.open(move || dialog::dialog(moving.clone(), to.clone()));
}

impl Moving {
    /// One that lies below another goes along with it, and keeps its place there.
    pub fn orgs(orgs: Vec<Org>) -> Option<Self> {
        let ids = std::collections::BTreeSet::from_iter(orgs.iter().map(|org| org.id));
        let mut tops = orgs;
        tops.retain(|org| !org.ancestors.iter().any(|above| ids.contains(&above.id)));
        if tops.len() > 1 { Some(Self::Orgs(tops)) } else { tops.pop().map(Self::Org) }
    }

    pub fn as_orgs(&self) -> &[Org] {
        match self {
            Self::Org(org) => std::slice::from_ref(org),
            Self::Orgs(orgs) => orgs,
            Self::Resources(_) => &[],
        }
    }

    pub fn name(&self) -> String {
        match self {
            Self::Orgs(orgs) => counted(orgs.len() as u64, "org", "orgs"),
            Self::Org(org) => org.name.clone(),
            Self::Resources(resources) => match resources.as_slice() {
                [only] => only.name.clone(),
                several => counted(several.len() as u64, "resource", "resources"),
            },
        }
    }

    /// Where it is now, if that is one place and the user can see it.
    fn origin(&self) -> Option<Destination> {
        match self {
            Self::Org(org) => origin_of(org),
            Self::Orgs(orgs) => {
                let first = origin_of(orgs.first()?);
                first.clone().filter(|_| orgs.iter().all(|other| origin_of(other) == first))
            }
            Self::Resources(resources) => {
                let first = resources.first()?;
                let together = resources.iter().all(|other| {
                    (other.owner_org_id, other.parent_resource_id) == (first.owner_org_id, first.parent_resource_id)
                });
                let nest = first
                    .parent_resource_id
                    .zip(first.parent_resource_name.clone())
                    .map(|(id, name)| ResourceRef { id, name });
                first.owner_org_id.filter(|_| together).map(|org| Destination { org: Some(org), nest })
            }
        }
    }

    fn is_directly_in(&self, org: OrgId) -> bool {
        self.origin() == Some(org.into())
    }

    /// Why it cannot go into an org, by the core's rules and what the browser knows already. The preview may find
    /// more, such as a quota or a descendant that would lie too deep.
    pub fn refusal(&self, into: &Org, session: Session) -> Option<Problem> {
        if untrack(|| session.draft.is_open()) {
            return untrack(|| self.refusal_in_draft(into, session.draft));
        }
        let granted = into.granted();
        let target = |depth, inside_item, is_current| Target {
            name: &into.name,
            standing: into.standing(&granted),
            depth,
            inside_item,
            is_current,
        };
        match self {
            Self::Org(_) | Self::Orgs(_) => self.as_orgs().iter().find_map(|org| {
                let me = session.me.read_untracked();
                let at_parent = untrack(|| session.at_parent(org));
                let rules = OrgMove {
                    name: &org.name,
                    granted: &org.granted(),
                    at_parent: at_parent.as_ref(),
                    levels: if org.child_count > 0 { 2 } else { 1 },
                    target: Some(target(into.depth, into.is_within(org.id), org.parent_org_id == Some(into.id))),
                    mover_is_operator: me.operator,
                    max_depth: me.max_depth,
                };
                rules.blocker().or(rules.authorise().err())
            }),
            Self::Resources(resources) => resources.iter().find_map(|resource| {
                let standing = Standing {
                    granted: &resource.permissions.with(&resource.denied),
                    effective: &resource.permissions,
                };
                ResourceMove { name: &resource.name, standing, levels: 1, target: target(0, false, false) }
                    .authorise()
                    .err()
            }),
        }
    }

    /// Rights and limits are left to the plan's preview.
    fn refusal_in_draft(&self, into: &Org, draft: Draft) -> Option<Problem> {
        let inside_itself = self.as_orgs().iter().find(|org| into.is_within(org.id));
        let cycle =
            inside_itself.map(|org| Problem::new(Code::Cycle, format!("That would put {} inside itself.", org.name)));
        self.as_orgs().iter().chain([into]).find_map(|org| draft.refusal_at(org)).or(cycle)
    }

    /// `refusal` in words, also for the place where it is already.
    pub fn objection(&self, into: &Org, session: Session) -> Option<String> {
        match self.is_directly_in(into.id) {
            true if self.as_orgs().len() > 1 => Some(format!("They are all in {} already.", into.name)),
            true => Some(format!("{} is already in {}.", self.name(), into.name)),
            false => self.refusal(into, session).map(|problem| problem.detail.clone()),
        }
    }
}

fn origin_of(org: &Org) -> Option<Destination> {
    org.parent_org_id.map(Destination::from).or((org.depth == 1).then_some(Destination { org: None, nest: None }))
}
