//! Seeded worlds, and changes to try on them.

use std::{fmt, sync::LazyLock};

use orgtree_core::{
    change::{
        GrantFact, Membership, Node, OrgFact, PolicyFact, PrincipalFact, Recorded, ResourceFact, RoleFact, ShareFact,
        SharedWith, Whom,
    },
    ids::PrincipalId,
    permission::Permissions,
    role::{BuiltIn, RoleRef},
    time::Timestamp,
    wire::{PolicyKind, PrincipalKind, Quota},
};
use proptest::{
    strategy::{Strategy, ValueTree},
    test_runner::{Config, RngSeed, TestRunner},
};
use uuid::Uuid;

use crate::{
    draft::{Draft, Edit, all_topics},
    naive::PERMISSIONS,
    oracle::faults,
    verdict::broken_laws,
    world::{LONG_AGO, NOW, World},
};

const SEEDS: u64 = 200;
const CHANGES_PER_SEED: usize = 30;
const TYPES: [&str; 3] = ["doc", "site", "bucket"];

/// One change to one world.
pub struct Case {
    seed: u64,
    pub before: World,
    /// `None` is the server itself.
    pub actor: Option<PrincipalId>,
    pub edits: Vec<Edit>,
    /// These two come from a change that knew every fact.
    pub broken_laws: Vec<&'static str>,
    pub after: World,
}

impl Case {
    /// With only what the edits themselves load.
    pub fn draft(&self) -> Draft<'_> {
        Draft::new(&self.before, self.actor).edited(&self.edits).unwrap()
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\nseed {}, by {:?}: {:?}", self.seed, self.actor, self.edits)?;
        self.before.everything().iter().try_for_each(|fact| writeln!(f, "  {fact:?}"))
    }
}

/// `ENGINE_SEEDS` asks for more than usual.
pub fn cases() -> &'static [Case] {
    static CASES: LazyLock<Vec<Case>> = LazyLock::new(|| {
        let seeds = std::env::var("ENGINE_SEEDS").map_or(SEEDS, |count| count.parse().unwrap());
        (0..seeds).flat_map(cases_of).collect()
    });
    &CASES
}

pub fn lawful_cases() -> impl Iterator<Item = &'static Case> {
    cases().iter().filter(|case| case.broken_laws.is_empty())
}

/// What is lawful is kept, so later changes meet what earlier ones left in the trash.
fn cases_of(seed: u64) -> Vec<Case> {
    let runner = TestRunner::new(Config { rng_seed: RngSeed::Fixed(seed), ..Config::default() });
    let mut random = Random { runner, last_number: 0 };
    let mut world = random.world();
    let mut cases = Vec::new();
    for _ in 0..CHANGES_PER_SEED {
        let actor = random.actor(&world);
        let mut draft = Draft::new(&world, actor).knowing_everything();
        let mut edits = Vec::new();
        let mut so_far = world.clone();
        let count = random.one_of([1, 1, 1, 2, 2, 3]);
        for _ in 0..30 {
            let Some(edit) = random.edit(&so_far) else { continue };
            let Some(edited) = draft.clone().edited_at(edits.len(), &edit) else { continue };
            draft = edited;
            edits.push(edit);
            if edits.len() == count {
                break;
            }
            so_far = world.after(&draft.change);
        }
        let change = draft.gathered(&all_topics(), Whom::Everyone).change;
        let broken_laws = broken_laws(&change).unwrap_or_else(|error| panic!("seed {seed}, {edits:?}: {error}"));
        let after = world.after(&change);
        let next = if broken_laws.is_empty() { after.clone() } else { world.clone() };
        let before = std::mem::replace(&mut world, next);
        // Invitations go with their role.
        world.invitations.retain(|(_, role)| matches!(role, RoleRef::BuiltIn(_)) || world.roles.contains_key(role));
        cases.push(Case { seed, before, actor, edits, broken_laws, after });
    }
    cases
}

struct Random {
    runner: TestRunner,
    /// Numbers and ids of every kind are drawn from one sequence.
    last_number: i64,
}

impl Random {
    fn below(&mut self, count: usize) -> usize {
        (0..count).new_tree(&mut self.runner).unwrap().current()
    }

    fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    fn pick<T>(&mut self, all: impl IntoIterator<Item = T>) -> Option<T> {
        let mut all = Vec::from_iter(all);
        (!all.is_empty()).then(|| all.swap_remove(self.below(all.len())))
    }

    fn one_of<T, const N: usize>(&mut self, all: [T; N]) -> T {
        self.pick(all).unwrap()
    }

    fn number(&mut self) -> i64 {
        self.last_number += 1;
        self.last_number
    }

    fn id<T: From<Uuid>>(&mut self) -> T {
        Uuid::from_u128(self.number() as u128).into()
    }

    fn key(&mut self) -> String {
        self.one_of(["a", "b", "c"]).into()
    }

    fn expiry(&mut self) -> Option<Timestamp> {
        self.percent(20).then(|| self.one_of([NOW, NOW.plus_days(1)]))
    }

    fn permissions(&mut self, prefix: &str, chance: usize) -> Permissions {
        let names = PERMISSIONS.iter().filter(|name| name.starts_with(prefix) && **name != "resource:publish");
        names.filter(|_| self.percent(chance)).map(|name| name.parse().unwrap()).collect()
    }

    fn org(&mut self, world: &World) -> Option<i64> {
        self.pick(world.orgs.keys().copied().filter(|no| world.is_live(Node::Org(*no))))
    }

    fn resource(&mut self, world: &World) -> Option<i64> {
        self.pick(world.resources.keys().copied().filter(|no| world.is_live(Node::Resource(*no))))
    }

    fn place_for_a_resource(&mut self, world: &World) -> Option<Node> {
        if self.percent(25) { self.resource(world).map(Node::Resource) } else { self.org(world).map(Node::Org) }
    }

    fn principal(&mut self, world: &World, is_wanted: impl Fn(&PrincipalFact) -> bool) -> Option<PrincipalId> {
        self.pick(world.principals.iter().filter(|(_, fact)| is_wanted(fact)).map(|(id, _)| *id))
    }

    fn role(&mut self, world: &World) -> RoleRef {
        let built_in = [BuiltIn::Admin].into_iter().chain(BuiltIn::ALL).map(RoleRef::from);
        self.pick(built_in.chain(world.roles.keys().copied())).unwrap()
    }

    /// The first user starts as the owner of every root, and the second as an admin there.
    fn actor(&mut self, world: &World) -> Option<PrincipalId> {
        let users = world.principals.iter().filter(|(_, fact)| fact.kind == PrincipalKind::User && fact.active);
        let among = self.one_of([0, 1, 1, 2, 2, 2, 2, 5, 5, 5]);
        self.pick(users.map(|(id, _)| *id).take(among))
    }

    fn new_org(&mut self, parent: Option<i64>) -> Recorded {
        let no = self.number();
        let key = self.percent(35).then(|| self.key());
        let name = format!("Org {no}");
        Recorded::Org(no, OrgFact { id: self.id(), parent, name, key, billing: None, deleted_at: None })
    }

    fn new_resource(&mut self, world: &World) -> Option<Recorded> {
        let no = self.number();
        let fact = ResourceFact {
            id: self.id(),
            within: self.place_for_a_resource(world)?,
            kind: self.one_of(TYPES).into(),
            name: format!("Resource {no}"),
            key: self.percent(40).then(|| self.key()),
            deleted_at: None,
        };
        Some(Recorded::Resource(no, fact))
    }

    /// Most often high in a tree, where it can be used.
    fn home(&mut self, world: &World) -> Option<i64> {
        let org = self.org(world)?;
        self.pick(world.line(Node::Org(org)))?.org()
    }

    fn new_role(&mut self, world: &World) -> Option<Recorded> {
        let role = RoleFact { home: self.home(world)?, name: "Custom".into(), permissions: self.permissions("", 45) };
        Some(Recorded::Role(RoleRef::Custom(self.id()), role))
    }

    fn new_membership(&mut self, world: &World) -> Option<Recorded> {
        let member = self.principal(world, |fact| fact.kind != PrincipalKind::Group)?;
        let group = self.principal(world, |fact| fact.kind == PrincipalKind::Group)?;
        Some(Recorded::Membership(Membership { member, group }))
    }

    fn new_grant(&mut self, world: &World) -> Option<Recorded> {
        let holder = self.principal(world, |_| true)?;
        let grant = GrantFact { org: self.org(world)?, holder, role: self.role(world), expires_at: self.expiry() };
        Some(Recorded::Grant(self.id(), grant))
    }

    fn new_share(&mut self, world: &World) -> Option<Recorded> {
        let id = self.principal(world, |_| true)?;
        let share = ShareFact {
            resource: self.resource(world)?,
            with: if self.percent(50) { SharedWith::Org(self.org(world)?) } else { SharedWith::Principal(id) },
            role: self.role(world),
            expires_at: self.expiry(),
            created_by: id,
        };
        Some(Recorded::Share(self.id(), share))
    }

    fn policy_at(&mut self, world: &World, org: i64) -> PolicyFact {
        let (kind, permissions, except, types) = if self.percent(75) {
            let except = world.principals.keys().copied().filter(|_| self.percent(12)).collect();
            (PolicyKind::Deny, self.permissions("resource:", 40), except, Vec::new())
        } else {
            let forbidden = self.one_of(TYPES);
            let types = TYPES.into_iter().filter(|kind| *kind != forbidden).map(String::from).collect();
            (PolicyKind::AllowedTypes, Permissions::default(), Vec::new(), types)
        };
        PolicyFact { org, kind, permissions, except, types }
    }

    fn new_policy(&mut self, world: &World) -> Option<Recorded> {
        let org = self.org(world)?;
        Some(Recorded::Policy(self.id(), self.policy_at(world, org)))
    }

    fn new_principal(&mut self, kind: PrincipalKind, home: Option<i64>) -> Recorded {
        // The journal keeps no names, and worlds go through it.
        Recorded::Principal(self.id(), PrincipalFact { kind, home, active: true, name: String::new() })
    }

    /// Tries to add some facts, and keeps those that leave the world in shape.
    fn add(&mut self, world: &mut World, tries: usize, draw: impl Fn(&mut Self, &World) -> Option<Recorded>) {
        for _ in 0..tries {
            let larger = world.with(draw(self, world).map(|fact| [None, Some(fact)]));
            if faults(&larger).is_empty() {
                *world = larger;
            }
        }
    }

    fn world(&mut self) -> World {
        let mut world = World::default();
        self.add(&mut world, 5, |random, _| Some(random.new_principal(PrincipalKind::User, None)));
        for _ in 0..2 {
            world.set(self.new_org(None), true);
            let org = *world.orgs.keys().last().unwrap();
            for (holder, role) in world.principals.keys().copied().zip([BuiltIn::Owner, BuiltIn::Admin]) {
                world.grants.insert(self.id(), GrantFact { org, holder, role: role.into(), expires_at: None });
            }
        }
        self.add(&mut world, 12, |random, world| random.org(world).map(|parent| random.new_org(Some(parent))));
        for (kind, count) in [(PrincipalKind::Group, 3), (PrincipalKind::ServiceAccount, 2)] {
            self.add(&mut world, count, |random, world| {
                random.home(world).map(|it| random.new_principal(kind, Some(it)))
            });
        }
        self.add(&mut world, 16, Self::new_resource);
        self.add(&mut world, 3, Self::new_role);
        self.add(&mut world, 6, Self::new_membership);
        self.add(&mut world, 22, Self::new_grant);
        self.add(&mut world, 12, Self::new_share);
        self.add(&mut world, 6, Self::new_policy);
        self.add(&mut world, 3, |random, world| {
            let no = random.org(world)?;
            Some(Recorded::Org(no, OrgFact { billing: random.org(world), ..world.orgs[&no].clone() }))
        });
        self.add(&mut world, 2, |random, world| {
            let no = random.org(world).filter(|no| world.orgs[no].parent.is_some())?;
            let deleted_at = Some(random.one_of([NOW, NOW, NOW, LONG_AGO]));
            Some(Recorded::Org(no, OrgFact { deleted_at, ..world.orgs[&no].clone() }))
        });
        self.add(&mut world, 2, |random, world| {
            let no = random.resource(world)?;
            let deleted_at = Some(random.one_of([NOW, NOW, NOW, LONG_AGO]));
            Some(Recorded::Resource(no, ResourceFact { deleted_at, ..world.resources[&no].clone() }))
        });
        let org = self.org(&world).unwrap();
        let counts = world.counts(org);
        let [max_orgs, max_resources] = [counts.orgs, counts.resources].map(|used| Some(used as u32 + 1));
        world.quotas.insert(org, Quota { max_orgs, max_resources });
        let invitation = (self.org(&world).unwrap(), self.one_of(BuiltIn::ALL).into());
        world.invitations.push(invitation);
        world
    }

    fn edit(&mut self, world: &World) -> Option<Edit> {
        let org = self.org(world)?;
        // Most often in the same tree, since little can cross to another without being stranded.
        let other_orgs =
            world.orgs.keys().copied().filter(|no| world.root(Node::Org(*no)) == world.root(Node::Org(org)));
        let other = if self.percent(70) { self.pick(other_orgs)? } else { self.org(world)? };
        let node = if self.percent(60) { Node::Org(org) } else { Node::Resource(self.resource(world)?) };
        Some(match self.below(36) {
            0..=5 => Edit::Move(Node::Org(org), Node::Org(other)),
            6..=8 => Edit::Move(Node::Resource(self.resource(world)?), self.place_for_a_resource(world)?),
            9..=10 => Edit::Delete(node),
            11..=14 => Edit::Restore(self.pick(world.nodes().filter(|node| world.deleted_at(*node).is_some()))?),
            15..=16 => Edit::HandOver(org, other),
            17 => Edit::Merge(org, other),
            18 if self.percent(50) => Edit::MakeRoot(org, self.id()),
            18 => Edit::SetBilling(org, other),
            19 => Edit::SetKey(node, self.key()),
            20 => Edit::Put(self.new_org(Some(org))),
            21..=26 => {
                let draw = self.one_of([
                    Self::new_resource,
                    Self::new_role,
                    Self::new_membership,
                    Self::new_membership,
                    Self::new_grant,
                    Self::new_grant,
                    Self::new_share,
                    Self::new_policy,
                ]);
                Edit::Put(draw(self, world)?)
            }
            27..=29 => Edit::Remove(self.replaceable_fact(world)?),
            30..=31 => Edit::Put(match self.replaceable_fact(world)? {
                Recorded::Grant(id, grant) => Recorded::Grant(id, GrantFact { role: self.role(world), ..grant }),
                Recorded::Share(id, share) => Recorded::Share(id, ShareFact { expires_at: self.expiry(), ..share }),
                Recorded::Policy(id, policy) => Recorded::Policy(id, self.policy_at(world, policy.org)),
                Recorded::Role(id, role) if self.percent(40) => Recorded::Role(id, RoleFact { home: org, ..role }),
                Recorded::Role(id, role) => {
                    Recorded::Role(id, RoleFact { permissions: self.permissions("", 45), ..role })
                }
                unchanged => unchanged,
            }),
            32 => Edit::SetActive(self.principal(world, |fact| fact.home.is_none())?, self.percent(40)),
            33 => Edit::MovePrincipal(self.principal(world, |fact| fact.home.is_some())?, org),
            34 => Edit::DeletePrincipal(self.principal(world, |fact| fact.home.is_some())?),
            _ if self.percent(50) => Edit::Invite(org, self.role(world)),
            _ => Edit::MakeToken(self.principal(world, |fact| fact.kind == PrincipalKind::ServiceAccount)?),
        })
    }

    fn replaceable_fact(&mut self, world: &World) -> Option<Recorded> {
        let facts = match self.below(5) {
            0 => world.memberships_where(|_| true),
            1 => world.grants_where(|_| true),
            2 => world.shares_where(|_| true),
            3 => world.roles_where(|_, _| true),
            _ => world.policies_where(|_| true),
        };
        self.pick(facts)
    }
}
