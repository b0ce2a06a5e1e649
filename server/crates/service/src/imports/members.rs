//! Importing members: who holds which role at which org.

use std::collections::{BTreeSet, HashMap, hash_map::Entry};

use orgtree_core::{
    change::GrantFact,
    ids::{GrantId, PrincipalId},
    numbers::OrgNo,
    path::Path,
    permission::Permission,
    role::{BuiltIn, Role, RoleRef},
    text::{Email, Key, fold},
    wire::{MissingGrant, OrgRef, PrincipalKind, RowCode},
};
use orgtree_db::Reads;
use orgtree_files::{Member, cleaned, quoted};
use orgtree_store::{self as store, facts::select, grants::GrantRow, new_id, orgs::OrgRow, principals::PrincipalRow};

use super::{Findings, MISSING_LISTED, subtree::Subtree};
use crate::{
    Result,
    kernel::{
        change::Draft,
        work::{Seen, Work},
    },
};

#[derive(Default)]
pub struct Wanted {
    pub users: Vec<PrincipalRow>,
    /// The new and the changed ones, each with its line.
    pub grants: Vec<(u32, GrantId, GrantFact)>,
    pub removed: Vec<GrantId>,
}

/// The users whom rows can name. Only the caller's colleagues and those whom they can see, or a file could probe which
/// addresses have accounts.
struct Users {
    by_key: HashMap<String, PrincipalId>,
    by_address: HashMap<String, PrincipalId>,
    /// Anybody can make an account for any address, by inviting it to an org of their own.
    unverified: BTreeSet<PrincipalId>,
}

impl Users {
    async fn load(work: &mut Work<impl Reads>, top: &OrgRow, written: Vec<String>) -> Result<Self> {
        let mut known =
            store::principals::users_named(&mut work.tx, written.clone(), Some(work.caller.seen_people())).await?;
        let found = BTreeSet::from_iter(known.iter().flat_map(|user| &user.who.email));
        let others = written.into_iter().filter(|cell| !found.contains(&cell.to_lowercase())).collect();
        // A colleague is found by their address, and not by their key.
        let colleagues = work.colleagues_at(others, work.caller.colleagues()).await?;
        known.extend(colleagues.into_iter().map(|user| PrincipalRow { key: None, ..user }));
        let claimed = known.iter().filter(|user| !user.email_verified).map(|user| user.who.id).collect();
        let tree = Path::from_iter(top.path.root());
        let managed = work.caller.reach(Permission::MemberManage).under(&tree).granted;
        let unverified = store::principals::unverified_strangers(&mut work.tx, claimed, &managed).await?;
        Ok(Self {
            by_key: known.iter().filter_map(|user| Some((user.key.clone()?, user.who.id))).collect(),
            by_address: known.into_iter().filter_map(|user| Some((user.who.email?, user.who.id))).collect(),
            unverified: unverified.into_iter().collect(),
        })
    }

    /// `None` if nobody has that key or address. The error says why the account that has it will not do.
    fn find(&self, cell: &str) -> Option<std::result::Result<PrincipalId, &'static str>> {
        if let Some(user) = cell.parse().ok().and_then(|key: Key| self.by_key.get(key.as_str())) {
            return Some(Ok(*user));
        }
        let user = *self.by_address.get(cell.parse::<Email>().ok()?.as_str())?;
        let doubt = "belongs to an account that was made from an invitation to another tree, or to an org that you do \
                     not manage, so anybody may have made it. Invite them to this tree";
        Some(if self.unverified.contains(&user) { Err(doubt) } else { Ok(user) })
    }
}

/// What a row is matched by.
fn identity(grant: &GrantRow) -> (OrgNo, PrincipalId, RoleRef) {
    (grant.at.no(), grant.holder.id, grant.role.id)
}

fn left_out(grant: &GrantRow, removed: bool) -> MissingGrant {
    MissingGrant {
        id: grant.id,
        principal: grant.holder.clone(),
        role: grant.role.id,
        role_name: grant.role.name.clone(),
        org: OrgRef { id: grant.at.id, name: grant.at.name.clone() },
        removed,
    }
}

impl<X: Reads> Work<X> {
    pub(super) async fn prepare_members(
        &mut self,
        top: &Seen<OrgRow>,
        subtree: Subtree,
        rows: Vec<Member>,
        Findings { removes, problems, report }: &mut Findings,
    ) -> Result<Wanted> {
        let mut users = Users::load(self, top, rows.iter().map(|row| row.who.clone()).collect()).await?;
        let stored = store::grants::within(&mut self.tx, std::slice::from_ref(&top.path)).await?;
        let held: HashMap<_, _> = stored.iter().map(|grant| (identity(grant), grant)).collect();

        let mut wanted = Wanted::default();
        let mut listed = HashMap::new();
        for Member { line, who, name, role: named, org, expires_at } in rows {
            let org = subtree.org(org)?;
            let built_in = BuiltIn::ALL.into_iter().map(Role::from);
            let usable =
                subtree.roles.iter().filter(|role| role.home.path.contains(&org.path)).map(|role| role.role.clone());
            let roles: Vec<Role> = built_in
                .chain(usable)
                .filter(|role| fold(&role.name) == fold(&named) || role.id.to_string() == named)
                .collect();
            let Ok([role]) = <[Role; 1]>::try_from(roles) else {
                problems.skip(
                    line,
                    RowCode::UnknownRole,
                    format!("{} is not the name of exactly one role that {} can use.", quoted(&named), org.name),
                );
                continue;
            };
            if let Some(end) = expires_at.filter(|end| !self.caller.now.is_within(Some(*end))) {
                let detail = format!("The expiry must be in the future, and {} is not.", end.readable());
                problems.skip(line, RowCode::InvalidValue, detail);
                continue;
            }
            let holder = match (users.find(&who), who.parse::<Email>()) {
                (Some(Ok(user)), _) => user,
                (None, Ok(email)) if self.caller.me.operator => {
                    let name = Some(name)
                        .filter(|name| !name.is_empty())
                        .map_or_else(|| email.to_string(), |name| cleaned(&name, "name", line, problems));
                    let mut user = PrincipalRow::new(PrincipalKind::User, name, self.caller.now);
                    user.who.email = Some(email.to_string());
                    user.email_verified = true;
                    let id = user.who.id;
                    users.by_address.insert(email.into_string(), id);
                    wanted.users.push(user);
                    id
                }
                (found, _) => {
                    let why = found.and_then(std::result::Result::err);
                    let why = why.unwrap_or("is not the address of anyone whom you can see. Invite them first");
                    problems.skip(line, RowCode::UnknownUser, format!("{} {why}.", quoted(&who)));
                    continue;
                }
            };
            let identity = (org.no, holder, role.id);
            match listed.entry(identity) {
                Entry::Vacant(slot) => drop(slot.insert((line, expires_at))),
                Entry::Occupied(first) => {
                    if let (first, true) = (first.get().0, first.get().1 != expires_at) {
                        problems.add(
                            line,
                            RowCode::DuplicateKey,
                            format!("Line {first} gives the same role with another expiry."),
                            format!("Line {first} wins."),
                        );
                    }
                    continue;
                }
            }
            // A file without an expiry column says nothing about when an existing grant ends.
            let before = held.get(&identity);
            if before.is_some_and(|before| before.expires_at == expires_at || report.layout.expires.is_none()) {
                report.counts.unchanged += 1;
                continue;
            }
            *(if before.is_none() { &mut report.counts.created } else { &mut report.counts.updated }) += 1;
            let id = before.map_or_else(new_id, |before| before.id);
            wanted.grants.push((line, id, GrantFact { org: org.no.0, holder, role: role.id, expires_at }));
        }
        report.counts.users_created = wanted.users.len() as u64;

        let named: BTreeSet<PrincipalId> = listed.keys().map(|(_, holder, _)| *holder).collect();
        let mut missing = Vec::from_iter(stored.iter().filter(|grant| !listed.contains_key(&identity(grant))));
        // Someone whom the file gives a lesser role keeps the greater one too, which is the easiest to overlook.
        missing.sort_by_key(|grant| !named.contains(&grant.holder.id));
        let goes = |grant: &GrantRow| {
            *removes && grant.holder.kind == PrincipalKind::User && grant.holder.id != self.caller.id()
        };
        wanted.removed = missing.iter().filter(|grant| goes(grant)).map(|grant| grant.id).collect();
        report.counts.missing = missing.len() as u64;
        report.counts.removed = wanted.removed.len() as u64;
        if top.rights.effective.has(&Permission::MemberRead) {
            report.missing_grants =
                missing.iter().take(MISSING_LISTED).map(|grant| left_out(grant, goes(grant))).collect();
        }
        Ok(wanted)
    }
}

impl Draft<'_> {
    pub(super) async fn import_members(&mut self, Wanted { users, grants, removed }: Wanted) -> Result<()> {
        users.into_iter().try_for_each(|user| self.add_user(user, None).map(drop))?;
        let facts = || grants.iter().map(|(.., grant)| grant);
        self.load([
            select::orgs(&Vec::from_iter(BTreeSet::from_iter(facts().map(GrantFact::org_no)))),
            select::principals(&Vec::from_iter(BTreeSet::from_iter(facts().map(|grant| grant.holder)))),
            select::roles(&Vec::from_iter(BTreeSet::from_iter(facts().map(|grant| grant.role)))),
            select::grants(&Vec::from_iter(grants.iter().map(|(_, id, _)| *id))),
            select::grants(&removed),
        ])
        .await?;
        for (line, id, grant) in grants {
            self.begin_line(line).await;
            self.put_grant(id, grant)?;
        }
        for id in removed {
            self.begin_line(0).await;
            self.revoke(id)?;
        }
        Ok(())
    }
}
