//! Moving orgs and resources, and the Move dialog.

mod dialog;

use orgtree_core::moves::{OrgMove, ResourceMove, Standing, Target};

use crate::base::*;

#[derive(Clone, PartialEq)]
pub enum Moving {
    Org(Org),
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
    pub fn name(&self) -> String {
        match self {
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
            Self::Org(org) => org
                .parent_org_id
                .map(Destination::from)
                .or((org.depth == 1).then_some(Destination { org: None, nest: None })),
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
        let granted = into.granted();
        let target = |depth, inside_item, is_current| Target {
            name: &into.name,
            standing: into.standing(&granted),
            depth,
            inside_item,
            is_current,
        };
        match self {
            Self::Org(org) => {
                let (me, at_parent) = (session.me.get_untracked(), untrack(|| session.at_parent(org)));
                let rules = OrgMove {
                    name: &org.name,
                    granted: &org.granted(),
                    at_parent: at_parent.as_ref(),
                    levels: if org.child_count > 0 { 2 } else { 1 },
                    target: Some(target(into.depth, into.is_within(org.id), self.is_directly_in(into.id))),
                    mover_is_operator: me.operator,
                    max_depth: me.max_depth,
                };
                rules.blocker().or(rules.authorise().err())
            }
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

    /// `refusal` in words, also for the place where it is already.
    pub fn objection(&self, into: &Org, session: Session) -> Option<String> {
        match self.is_directly_in(into.id) {
            true => Some(format!("{} is already in {}.", self.name(), into.name)),
            false => self.refusal(into, session).map(|problem| problem.detail.clone()),
        }
    }
}
