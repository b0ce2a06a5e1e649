//! Decisions with their causes, and those causes in plain words.

use super::{Deny, Grant, Item, Recipient, Rules, Share, Subject};
use crate::{
    ids::PrincipalId,
    path::Path,
    permission::{Permission, Permissions},
    time::Timestamp,
    wire::{OrgRef, PrincipalRef, Reason, ReasonKind},
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause<'a> {
    Grant(&'a Grant),
    Share(&'a Share),
    Deny(&'a Deny),
    /// A policy that would deny, but exempts this subject.
    Exempt(&'a Deny),
    ExpiredGrant(&'a Grant),
    ExpiredShare(&'a Share),
    Deactivated,
    NoGrant,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decision<'a> {
    pub allowed: bool,
    /// Never empty. The deciding cause comes first.
    pub causes: Vec<Cause<'a>>,
}

impl Rules {
    pub fn decide<'a>(&'a self, subject: &'a Subject, item: &'a Item, permission: &Permission) -> Decision<'a> {
        Decision {
            allowed: self.permissions(subject, item).has(permission),
            causes: self.causes(subject, item, &[permission.clone()].into()),
        }
    }

    /// Every fact that bears on whether the subject holds any of `asked`.
    pub fn causes<'a>(&'a self, subject: &'a Subject, item: &'a Item, asked: &Permissions) -> Vec<Cause<'a>> {
        if !subject.active {
            return vec![Cause::Deactivated];
        }
        let bears = |permissions: &Permissions| !permissions.within(asked).is_empty();
        let grants =
            self.grants_of(subject).filter(|grant| item.org.passes(&grant.at) && bears(&grant.role.permissions));
        let shares = self.shares_on(item).filter(|share| bears(&self.carried(subject, share)));
        let mut sources = Vec::new();
        let mut expired = Vec::new();
        for grant in grants {
            match self.now.is_within(grant.expires_at) {
                true => sources.push(Cause::Grant(grant)),
                false => expired.push(Cause::ExpiredGrant(grant)),
            }
        }
        for share in shares {
            match self.now.is_within(share.expires_at) {
                true => sources.push(Cause::Share(share)),
                false => expired.push(Cause::ExpiredShare(share)),
            }
        }
        let (binding, waived): (Vec<_>, Vec<_>) =
            self.denies_at(&item.org).filter(|deny| bears(&deny.permissions)).partition(|deny| deny.binds(subject));
        let binding = binding.into_iter().map(Cause::Deny);
        match (sources.is_empty(), expired.is_empty()) {
            (false, _) => binding.chain(sources).chain(waived.into_iter().map(Cause::Exempt)).collect(),
            (true, false) => expired.into_iter().chain(binding).collect(),
            (true, true) => [Cause::NoGrant].into_iter().chain(binding).collect(),
        }
    }
}

/// What the reader of an explanation may be told.
pub trait Wording {
    /// `None` for an org that is hidden from the reader.
    fn org(&self, path: &Path) -> Option<OrgRef>;
    /// `None` unless the principal is a group.
    fn group(&self, principal: PrincipalId) -> Option<PrincipalRef>;
}

impl Cause<'_> {
    pub fn explain(&self, wording: &impl Wording) -> Reason {
        match self {
            Self::Grant(grant) => of_grant(ReasonKind::Grant, grant, wording),
            Self::ExpiredGrant(grant) => of_grant(ReasonKind::ExpiredGrant, grant, wording),
            Self::Share(share) => of_share(ReasonKind::Share, share, wording),
            Self::ExpiredShare(share) => of_share(ReasonKind::ExpiredShare, share, wording),
            Self::Deny(deny) => of_deny(ReasonKind::Deny, deny, wording, "A policy", "denies this"),
            Self::Exempt(deny) => {
                of_deny(ReasonKind::Exempt, deny, wording, "Exempt from a policy", "that denies this")
            }
            Self::Deactivated => Reason::new(ReasonKind::Deactivated, "The account is deactivated.".into()),
            Self::NoGrant => Reason::new(ReasonKind::NoGrant, "No role or share gives this.".into()),
        }
    }
}

fn place(org: Option<&OrgRef>) -> String {
    org.map_or_else(|| "at an org further up".into(), |org| format!("at {}", org.name))
}

fn ending(kind: ReasonKind, expires_at: Option<Timestamp>) -> String {
    match (kind, expires_at) {
        (_, None) => String::new(),
        (ReasonKind::ExpiredGrant | ReasonKind::ExpiredShare, Some(end)) => {
            format!(", which expired on {}", end.readable())
        }
        (_, Some(end)) => format!(", until {}", end.readable()),
    }
}

fn of_grant(kind: ReasonKind, grant: &Grant, wording: &impl Wording) -> Reason {
    let org = wording.org(&grant.at);
    let group = wording.group(grant.holder);
    let through = group.as_ref().map(|group| format!(", through the group {}", group.name)).unwrap_or_default();
    let detail = format!("{} {}{through}{}.", grant.role.name, place(org.as_ref()), ending(kind, grant.expires_at));
    Reason {
        grant_id: Some(grant.id),
        role: Some(grant.role.id),
        source_org_id: org.map(|org| org.id),
        group,
        expires_at: grant.expires_at,
        ..Reason::new(kind, detail)
    }
}

fn of_share(kind: ReasonKind, share: &Share, wording: &impl Wording) -> Reason {
    let (org, group) = match &share.to {
        Recipient::Org(path) => (wording.org(path), None),
        Recipient::Principal(id) => (None, wording.group(*id)),
    };
    let with = match (&share.to, &org, &group) {
        (_, Some(org), _) => format!("with {}", org.name),
        (_, _, Some(group)) => format!("with the group {}", group.name),
        (Recipient::Org(_), ..) => "with another org".into(),
        (Recipient::Principal(_), ..) => "directly".into(),
    };
    Reason {
        share_id: Some(share.id),
        role: Some(share.role.id),
        source_org_id: org.map(|org| org.id),
        group,
        expires_at: share.expires_at,
        ..Reason::new(kind, format!("Shared {with} as {}{}.", share.role.name, ending(kind, share.expires_at)))
    }
}

fn of_deny(kind: ReasonKind, deny: &Deny, wording: &impl Wording, lead: &str, tail: &str) -> Reason {
    let org = wording.org(&deny.at);
    let detail = format!("{lead} {} {tail}.", place(org.as_ref()));
    Reason { policy_id: Some(deny.id), source_org_id: org.map(|org| org.id), ..Reason::new(kind, detail) }
}
