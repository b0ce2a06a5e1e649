//! Who is asking, and what their roles give them, as of the current transaction.

use std::collections::BTreeSet;

use orgtree_core::{
    access::{Reach, Rules, Subject},
    change::{At, Rights},
    ids::{OrgId, PrincipalId},
    numbers::OrgNo,
    path::Path,
    permission::{Permission, Permissions},
    problem::{Code, Problem},
    time::Timestamp,
    wire::{Inherited, OrgRef, TokenScope},
};
use orgtree_db::Tx;
use orgtree_store::{
    credentials::{Credential, Maker},
    grants::{self, GrantRow},
    orgs::{self, Place},
    principals::{self, MembershipEnds, Person, PrincipalRow},
    sight::Seen,
};
use uuid::Uuid;

use crate::Result;

pub struct Caller {
    pub me: PrincipalRow,
    pub subject: Subject,
    pub ends: MembershipEnds,
    pub grants: Vec<GrantRow>,
    /// Their grants alone, with no shares or policies.
    pub roles: Rules,
    /// Those of the token that they have sent, if it has any.
    pub scopes: Option<Vec<TokenScope>>,
    /// The API token that they have sent.
    pub token: Option<Credential>,
    /// For a service account: who made that token, or the one that prepared what is being done.
    pub maker: Option<Maker>,
    /// When expiries are judged. `roles` keeps the time at which it was loaded.
    pub now: Timestamp,
    /// In an answer about the past, where an org was says nothing: these are the ones that they can see today.
    shown: Option<BTreeSet<OrgId>>,
}

impl Caller {
    pub async fn load(tx: &mut Tx, id: PrincipalId, now: Timestamp) -> Result<Option<Self>> {
        Self::load_in(tx, id, now, None).await
    }

    /// With `trees`, their grants in other trees than those of these things may be left out. An operator can own
    /// thousands.
    pub async fn load_in(tx: &mut Tx, id: PrincipalId, now: Timestamp, trees: Option<&[Uuid]>) -> Result<Option<Self>> {
        let Some(me) = principals::get(tx, id).await? else { return Ok(None) };
        Self::in_trees(tx, me, now, trees).await.map(Some)
    }

    pub async fn of(tx: &mut Tx, me: PrincipalRow, now: Timestamp) -> Result<Self> {
        Self::in_trees(tx, me, now, None).await
    }

    async fn in_trees(tx: &mut Tx, me: PrincipalRow, now: Timestamp, trees: Option<&[Uuid]>) -> Result<Self> {
        let Person { subject, ends, .. } = principals::person(tx, me.who.clone(), now).await?;
        let holders = Vec::from_iter(subject.identities());
        let grants = match trees {
            None => grants::held_by(tx, holders).await?,
            Some(ids) => match grants::few_held_by(tx, &holders).await? {
                Some(all) => all,
                None => {
                    let roots = orgs::roots_of(tx, ids).await?;
                    grants::held_in_trees(tx, &holders, &roots).await?
                }
            },
        };
        let roles = Rules::new(now).with_grants(grants.iter().map(GrantRow::fact));
        Ok(Self { me, subject, ends, grants, roles, scopes: None, token: None, maker: None, now, shown: None })
    }

    /// Takes on their rights as they have just been loaded again. The request's token stays the same.
    pub fn renew(&mut self, loaded: Self) {
        *self = Self { scopes: self.scopes.take(), token: self.token.take(), maker: self.maker, ..loaded };
    }

    /// From here on, what is worded for them is of a past time, and names only these orgs.
    pub fn look_back(&mut self, time: Timestamp, shown: BTreeSet<OrgId>) {
        self.now = time;
        self.shown = Some(shown);
    }

    pub fn id(&self) -> PrincipalId {
        self.subject.id
    }

    /// Their grants, each of which ends no later than the membership through which they have it.
    pub fn grants_as_held(&self) -> impl Iterator<Item = GrantRow> {
        let end = |grant: &GrantRow| self.ends.limit(grant.holder.id, grant.expires_at);
        self.grants.iter().map(move |grant| GrantRow { expires_at: end(grant), ..grant.clone() })
    }

    /// What their roles give at an org. Policies deny only `resource:` permissions, so for all others this is final.
    pub fn granted(&self, org: &Path) -> Permissions {
        self.roles.granted(&self.subject, org)
    }

    /// Where their roles give a permission, before policies.
    pub fn reach(&self, permission: Permission) -> Reach {
        self.roles.reach(&self.subject, &permission)
    }

    pub fn sees(&self, org: &Path) -> bool {
        self.granted(org).has(&Permission::OrgRead)
    }

    /// The org's id and name, unless it is hidden from them.
    pub fn shown(&self, org: &Place) -> Option<OrgRef> {
        let is_shown = self.shown.as_ref().map_or_else(|| self.sees(&org.path), |shown| shown.contains(&org.id));
        is_shown.then(|| org.reference())
    }

    /// `shown`, for an answer that has a field for each part.
    pub fn shown_parts(&self, org: &Place) -> (Option<OrgId>, Option<String>) {
        self.shown(org).map(|org| (org.id, org.name)).unzip()
    }

    /// Requires a permission that no policy can deny, at an org that may be hidden from them.
    pub fn require_at(&self, org: &Place, permission: Permission) -> Result<()> {
        let name = self.shown(org).map(|_| org.name.as_str());
        Rights::by_roles(self.granted(&org.path)).require(permission, At::Org(name))
    }

    pub fn require_operator(&self, what: &str) -> Result<()> {
        if self.me.operator {
            Ok(())
        } else {
            Err(Problem::new(Code::Forbidden, format!("Only an operator can {what}.")))
        }
    }

    /// Those who show on the member lists that they may read.
    pub fn seen_people(&self) -> Seen {
        let subtrees = self.reach(Permission::MemberRead).granted;
        Seen { subtrees, known: vec![self.id()], every_user: self.me.operator, logs: Vec::new() }
    }

    /// Those too who once were members where the caller reads the log.
    pub fn people_past_and_present(&self) -> Seen {
        let audited = self.reach(Permission::AuditRead).granted;
        let logs = audited.iter().filter(|top| self.granted(top).has(&Permission::MemberRead));
        Seen { logs: logs.filter_map(|top| top.last_no()).collect(), ..self.seen_people() }
    }

    /// Those who are or were in a tree where they manage members. One of them is found only by their address or id.
    pub fn colleagues(&self) -> Seen {
        let managed = self.reach(Permission::MemberManage).granted;
        let subtrees = Path::topmost(managed.iter().map(|org| Path::from_iter(org.root())));
        let logs = subtrees.iter().filter_map(Path::last_no).collect();
        Seen { subtrees, known: Vec::new(), every_user: false, logs }
    }

    pub fn check_expiry(&self, expires_at: Option<Timestamp>) -> Result<()> {
        if self.now.is_within(expires_at) {
            Ok(())
        } else {
            Err(Problem::invalid("expiresAt", "must be in the future"))
        }
    }
}

/// The orgs whose entries show on an org's list.
pub fn listed_orgs(org: &Path, asked: &Inherited) -> Vec<OrgNo> {
    let wanted =
        |node: &OrgNo| if Some(*node) == org.last_no() { asked.direct } else { asked.inherited }.unwrap_or(true);
    org.orgs().filter(wanted).collect()
}
