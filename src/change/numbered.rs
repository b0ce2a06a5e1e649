//! Typed doors to the facts. The released API has the numbers of orgs and resources as `i64`, and the server does not.

use super::{
    Change, GrantFact, Node, OrgFact, PolicyFact, PrincipalFact, ResourceFact, RoleFact, ShareFact, SharedWith, State,
};
use crate::{
    numbers::{OrgNo, ResourceNo},
    path::Path,
};

/// A [`Node`], to match on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeNo {
    Org(OrgNo),
    Resource(ResourceNo),
}

impl OrgNo {
    pub fn node(self) -> Node {
        Node::Org(self.0)
    }
}

impl ResourceNo {
    pub fn node(self) -> Node {
        Node::Resource(self.0)
    }
}

#[doc(hidden)]
impl Node {
    pub fn no(self) -> NodeNo {
        match self {
            Self::Org(no) => NodeNo::Org(OrgNo(no)),
            Self::Resource(no) => NodeNo::Resource(ResourceNo(no)),
        }
    }

    pub fn org_no(self) -> Option<OrgNo> {
        self.org().map(OrgNo)
    }

    pub fn resource_no(self) -> Option<ResourceNo> {
        self.resource().map(ResourceNo)
    }
}

#[doc(hidden)]
impl OrgFact {
    pub fn parent_no(&self) -> Option<OrgNo> {
        self.parent.map(OrgNo)
    }

    pub fn billing_no(&self) -> Option<OrgNo> {
        self.billing.map(OrgNo)
    }
}

#[doc(hidden)]
impl PrincipalFact {
    pub fn home_no(&self) -> Option<OrgNo> {
        self.home.map(OrgNo)
    }
}

#[doc(hidden)]
impl GrantFact {
    pub fn org_no(&self) -> OrgNo {
        OrgNo(self.org)
    }
}

#[doc(hidden)]
impl SharedWith {
    pub fn org_no(self) -> Option<OrgNo> {
        self.org().map(OrgNo)
    }
}

#[doc(hidden)]
impl ShareFact {
    pub fn resource_no(&self) -> ResourceNo {
        ResourceNo(self.resource)
    }
}

#[doc(hidden)]
impl RoleFact {
    pub fn home_no(&self) -> OrgNo {
        OrgNo(self.home)
    }
}

#[doc(hidden)]
impl PolicyFact {
    pub fn org_no(&self) -> OrgNo {
        OrgNo(self.org)
    }
}

#[doc(hidden)]
impl<'a> State<'a> {
    pub fn org_fact(self, org: OrgNo) -> Option<&'a OrgFact> {
        self.org(org.0)
    }

    pub fn resource_fact(self, resource: ResourceNo) -> Option<&'a ResourceFact> {
        self.resource(resource.0)
    }

    pub fn known_orgs(self) -> impl Iterator<Item = (OrgNo, &'a OrgFact)> + use<'a> {
        self.change.orgs.iter(self.side).map(|(no, fact)| (OrgNo(no), fact))
    }

    pub fn known_resources(self) -> impl Iterator<Item = (ResourceNo, &'a ResourceFact)> + use<'a> {
        self.change.resources.iter(self.side).map(|(no, fact)| (ResourceNo(no), fact))
    }

    pub fn org_path(self, org: OrgNo) -> Path {
        self.path(org.0)
    }

    pub fn owner_no(self, resource: ResourceNo) -> Option<OrgNo> {
        self.owner(resource.0).map(OrgNo)
    }

    /// The orgs on a node's line, from the nearest up to the root.
    pub fn org_line(self, node: Node) -> impl Iterator<Item = OrgNo> + use<'a> {
        self.orgs_above(node).map(OrgNo)
    }

    /// Whether the node is this org or lies below it.
    pub fn is_in_subtree(self, node: Node, top: OrgNo) -> bool {
        self.is_under(node, top.0)
    }
}

#[doc(hidden)]
impl Change {
    pub fn set_org_fact(&mut self, org: OrgNo, fact: OrgFact) {
        self.set_org(org.0, fact);
    }

    pub fn set_resource_fact(&mut self, resource: ResourceNo, fact: ResourceFact) {
        self.set_resource(resource.0, fact);
    }
}
