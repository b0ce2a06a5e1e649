//! Operations that the actor has the permission for, and that one law is likely to forbid. Chance alone seldom finds them.

use std::collections::BTreeMap;

use orgtree_testkit::{
    picture::{Access, Grant, Node, Picture, With, acting_on},
    *,
};
use uuid::Uuid;

use super::{Run, invitations::Offers};

/// Each list of operations is in the order of numbers and names, so that a seed gives the same one again.
struct Temptations<'a> {
    actor: Uuid,
    access: Access<'a>,
    picture: &'a Picture,
    names: &'a BTreeMap<Uuid, String>,
    offers: &'a Offers,
    quotas: &'a BTreeMap<i64, [usize; 2]>,
}

const KINDS: [fn(&Temptations) -> Vec<Value>; 13] = [
    |it| it.moving_into_a_folder_that_is_shared_with_them(),
    |it| it.moving_out_of_a_deny(),
    |it| it.moving_a_deny_under_an_invitation(),
    |it| it.moving_into_an_org_that_forbids_the_type(),
    |it| it.moving_past_a_quota(),
    |it| it.restoring_more_than_they_hold(),
    |it| it.filling_a_group_that_holds_more(),
    |it| it.deleting_what_is_exempt(),
    |it| it.deleting_a_role_that_is_held(),
    |it| it.stepping_down_as_the_last_owner(),
    |it| it.outlasting_their_role(),
    |it| it.outlasting_their_role(),
    |it| it.removing_someone_under_a_deny(),
];

impl Temptations<'_> {
    fn may(&self, permission: &str, node: Node) -> bool {
        self.access.allowed(self.actor, node).contains(permission)
    }

    fn lacks(&self, grant: &Grant) -> bool {
        !self.access.by_roles(self.actor, Node::Org(grant.org)).is_superset(&self.picture.role(&grant.role))
    }

    /// The groups and service accounts that the actor manages.
    fn managed(&self) -> Vec<Uuid> {
        let principals = self.picture.principals.iter();
        let managed =
            principals.filter(|(_, it)| it.home.is_some_and(|home| self.may("member:manage", Node::Org(home))));
        let mut ids = Vec::from_iter(managed.map(|(id, _)| *id));
        ids.sort_by_key(|id| &self.names[id]);
        ids
    }

    /// The moves of something to a target that are wanted, and that the actor has the permissions for.
    fn moves(&self, is_wanted: impl Fn(Node, Node) -> bool) -> Vec<Value> {
        let picture = self.picture;
        let may_move = |node: &Node| match node {
            Node::Org(_) => picture.is_live(*node) && picture.above(*node).is_some_and(|it| self.may("org:move", it)),
            Node::Resource(_) => self.may("resource:move", *node),
        };
        let targets = Vec::from_iter(picture.nodes().into_iter().filter(|node| self.may("resource:create", *node)));
        let moved = picture.nodes().into_iter().filter(may_move);
        let pairs = moved.flat_map(|moved| targets.iter().map(move |target| (moved, *target)));
        let pairs =
            pairs.filter(|(moved, target)| !picture.line(*target).contains(moved) && is_wanted(*moved, *target));
        let operations = pairs.filter_map(|(moved, target)| {
            let owner = picture.line(target).into_iter().find(|node| matches!(node, Node::Org(_)))?;
            let (id, org, folder) =
                (picture.id(moved), picture.id(owner), (target != owner).then(|| picture.id(target)));
            match moved {
                Node::Org(_) => folder.is_none().then(|| moving(&id.to_string(), &org.to_string())),
                Node::Resource(_) => Some(
                    json!({ "op": "resource.move", "resourceId": id, "targetOrgId": org, "targetResourceId": folder }),
                ),
            }
        });
        operations.collect()
    }

    fn moving_into_a_folder_that_is_shared_with_them(&self) -> Vec<Value> {
        let Self { access, actor, .. } = *self;
        self.moves(|moved, folder| {
            matches!(folder, Node::Resource(_))
                && !access.shown(actor, folder).is_subset(&access.shown(actor, moved))
                && acting_on(folder, access.by_roles(actor, folder)).is_subset(&access.by_roles(actor, moved))
        })
    }

    fn denies_of_others(&self) -> Vec<i64> {
        let denies = self.picture.policies.values().filter(|policy| policy.kind == "deny");
        denies.map(|deny| deny.org).filter(|org| !self.may("policy:manage", Node::Org(*org))).collect()
    }

    fn moving_out_of_a_deny(&self) -> Vec<Value> {
        let (picture, denies) = (self.picture, self.denies_of_others());
        self.moves(|moved, target| {
            denies
                .iter()
                .any(|org| moved != Node::Org(*org) && picture.is_under(moved, *org) && !picture.is_under(target, *org))
        })
    }

    fn moving_a_deny_under_an_invitation(&self) -> Vec<Value> {
        let (picture, denies) = (self.picture, self.denies_of_others());
        self.moves(|moved, target| {
            let mut offers = self.offers.values().filter(|offer| Node::Org(offer.org) == target);
            denies.iter().any(|org| moved == Node::Org(*org))
                && offers.any(|offer| offer.role == "owner" && !picture.is_under(moved, offer.org))
        })
    }

    fn moving_into_an_org_that_forbids_the_type(&self) -> Vec<Value> {
        let picture = self.picture;
        self.moves(|moved, target| {
            let Node::Resource(no) = moved else { return false };
            let mut limits = picture.policies.values().filter(|policy| policy.kind == "allowedTypes");
            limits.any(|limit| target == Node::Org(limit.org) && !limit.types.contains(&picture.resources[&no].kind))
        })
    }

    fn moving_past_a_quota(&self) -> Vec<Value> {
        self.moves(|moved, target| {
            self.quotas.keys().any(|org| target == Node::Org(*org) && !self.picture.is_under(moved, *org))
        })
    }

    fn restoring_more_than_they_hold(&self) -> Vec<Value> {
        let picture = self.picture;
        let deleted = picture.orgs.iter().filter(|(no, org)| {
            org.deleted_at.is_some()
                && org.parent.is_some_and(|parent| self.may("org:delete", Node::Org(parent)))
                && picture
                    .grants
                    .values()
                    .any(|grant| picture.is_under(Node::Org(grant.org), **no) && self.lacks(grant))
        });
        deleted.map(|(_, org)| json!({ "op": "org.restore", "orgId": org.id })).collect()
    }

    fn filling_a_group_that_holds_more(&self) -> Vec<Value> {
        let holds_more = |id: &Uuid| self.picture.grants.values().any(|grant| grant.holder == *id && self.lacks(grant));
        let groups = self.managed().into_iter().filter(|id| self.picture.principals[id].kind == "group");
        let ina = self.names.iter().find(|(_, name)| *name == "Ina").map(|(id, _)| id);
        groups
            .filter(holds_more)
            .map(|id| json!({ "op": "group.addMember", "groupId": id, "principalId": ina }))
            .collect()
    }

    fn deleting_what_is_exempt(&self) -> Vec<Value> {
        let is_exempt = |id: &Uuid| {
            let mut policies = self.picture.policies.values();
            policies.any(|policy| policy.except.contains(id) && self.may("policy:manage", Node::Org(policy.org)))
        };
        let deletion = |id: Uuid| {
            let kind = &self.picture.principals[&id].kind;
            json!({ "op": format!("{kind}.delete"), format!("{kind}Id"): id })
        };
        self.managed().into_iter().filter(is_exempt).map(deletion).collect()
    }

    fn deleting_a_role_that_is_held(&self) -> Vec<Value> {
        let mut roles = Vec::from_iter(self.picture.roles.iter().filter(|(id, role)| {
            self.may("role:manage", Node::Org(role.home))
                && self.picture.grants.values().any(|grant| grant.role == **id)
        }));
        roles.sort_by_key(|(_, role)| &role.name);
        roles.into_iter().map(|(id, _)| json!({ "op": "role.delete", "roleId": id })).collect()
    }

    fn outlasting_their_role(&self) -> Vec<Value> {
        let Self { picture, actor, .. } = *self;
        let mut own = Vec::from_iter(picture.grants.iter().filter(|(_, grant)| {
            grant.holder == actor
                && grant.expires_at.is_some()
                && self.access.lasts(grant.expires_at)
                && self.may("member:manage", Node::Org(grant.org))
        }));
        own.sort_by_key(|(_, grant)| (grant.org, picture.role_name(&grant.role)));
        let mut ways = Vec::new();
        for (id, grant) in own {
            let org = picture.id(Node::Org(grant.org));
            let is_inside = |node: Node| picture.is_live(node) && picture.is_under(node, grant.org);
            ways.push(json!({ "op": "member.update", "grantId": id, "expiresAt": null }));
            ways.push(json!({ "op": "member.add", "orgId": org, "principalId": actor, "role": "editor" }));
            let groups = self.managed().into_iter().filter(|id| picture.principals[id].kind == "group");
            ways.extend(groups.map(|id| json!({ "op": "group.addMember", "groupId": id, "principalId": actor })));
            let resources = picture.resources.iter().filter(|(no, _)| is_inside(Node::Resource(**no))).take(2);
            ways.extend(resources.map(
                |(_, it)| json!({ "op": "share.create", "resourceId": it.id, "principalId": actor, "role": "editor" }),
            ));
            ways.extend(self.moves(|moved, target| is_inside(moved) && !is_inside(target)).into_iter().take(2));
        }
        ways
    }

    /// This one must be allowed.
    fn removing_someone_under_a_deny(&self) -> Vec<Value> {
        let picture = self.picture;
        let is_other = |id: &Uuid| *id != self.actor && self.names.contains_key(id);
        let exempt = |group: &Uuid| picture.policies.values().any(|policy| policy.except.contains(group));
        let mut members = Vec::from_iter(
            picture
                .memberships
                .iter()
                .filter(|(member, group)| is_other(member) && exempt(group) && self.managed().contains(group)),
        );
        members.sort_by_key(|(member, group)| (&self.names[member], &self.names[group]));
        let mut shares = Vec::from_iter(picture.shares.iter().filter_map(|(id, share)| {
            let (With::Principal(holder), node) = (share.with, Node::Resource(share.resource)) else { return None };
            let is_denied =
                !self.may("resource:share", node) && self.access.by_roles(self.actor, node).contains("resource:share");
            (is_other(&holder) && is_denied && picture.is_live(node))
                .then(|| (node, &self.names[&holder], picture.role_name(&share.role), *id, holder))
        }));
        shares.sort();
        let members = members
            .into_iter()
            .map(|(member, group)| json!({ "op": "group.removeMember", "groupId": group, "principalId": member }));
        let shares = shares.into_iter().flat_map(|(node, .., id, holder)| {
            let owner = picture.line(node).into_iter().find(|it| matches!(it, Node::Org(_))).map(|org| picture.id(org));
            [
                json!({ "op": "share.delete", "shareId": id }),
                json!({ "op": "person.remove", "orgId": owner, "principalId": holder }),
            ]
        });
        members.chain(shares).collect()
    }

    fn stepping_down_as_the_last_owner(&self) -> Vec<Value> {
        let mut own = Vec::from_iter(self.picture.grants.iter().filter(|(_, grant)| {
            grant.holder == self.actor && grant.role == "owner" && self.picture.orgs[&grant.org].parent.is_none()
        }));
        own.sort_by_key(|(_, grant)| grant.org);
        let ways = own.into_iter().flat_map(|(id, _)| {
            [
                json!({ "op": "member.remove", "grantId": id }),
                json!({ "op": "member.update", "grantId": id, "role": "admin" }),
                json!({ "op": "member.update", "grantId": id, "expiresAt": self.access.now.plus_days(999) }),
            ]
        });
        ways.collect()
    }
}

impl Run {
    /// Someone with a plan of one such operation, if the kind that is drawn has any.
    pub fn temptation(&mut self) -> Option<((Uuid, Person), Vec<Value>)> {
        let kind = self.rng.choice(KINDS)?;
        let mut actors = Vec::from_iter(self.actors.iter().map(|actor| (actor.id.parse().unwrap(), actor.clone())));
        self.rng.shuffle(&mut actors);
        let Self { picture, names, offers, quotas, .. } = &*self;
        let (actor, operations) = actors.into_iter().find_map(|actor| {
            let operations =
                kind(&Temptations { actor: actor.0, access: self.access(), picture, names, offers, quotas });
            (!operations.is_empty()).then_some((actor, operations))
        })?;
        Some((actor, vec![self.rng.choice(operations)?]))
    }
}
