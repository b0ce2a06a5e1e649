//! One person's change of access under one heading, in words.

use std::collections::BTreeMap;

use orgtree_core::{role::RoleRef, text::listed};

use crate::base::*;

/// A page of people, as a preview, an event's impact and a report all have it.
#[derive(Clone, PartialEq, serde::Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Affected {
    /// Only a preview has one.
    #[serde(default)]
    pub token: String,
    pub summary: Summary,
    #[serde(alias = "items")]
    pub changes: Vec<AccessChange>,
    pub next_cursor: Option<String>,
    pub role_names: BTreeMap<String, String>,
    pub expiries: Vec<ExpiryChange>,
    pub more_expiries: u64,
    pub invitations: Vec<EndedInvitation>,
    pub more_invitations: u64,
}

/// An answer that is such a page, or an import's report, which holds one.
#[derive(Clone, PartialEq, serde::Deserialize)]
#[serde(untagged)]
pub enum Answered {
    Report { impact: Affected },
    Page(Affected),
}

impl Answered {
    pub fn page(self) -> Affected {
        let (Self::Report { impact: page } | Self::Page(page)) = self;
        page
    }
}

impl From<&Preview> for Affected {
    fn from(preview: &Preview) -> Self {
        let Preview {
            token,
            summary,
            changes,
            next_cursor,
            role_names,
            expiries,
            more_expiries,
            invitations,
            more_invitations,
            ..
        } = preview.clone();
        Self {
            token,
            summary,
            changes,
            next_cursor,
            role_names,
            expiries,
            more_expiries,
            invitations,
            more_invitations,
        }
    }
}

#[derive(Clone, PartialEq)]
pub struct Entry {
    pub who: PrincipalRef,
    pub shifts: Vec<Shift>,
}

/// What happens alike at some places. Each text is empty where there is nothing to say.
#[derive(Clone, PartialEq)]
pub struct Shift {
    pub roles_before: String,
    pub roles_after: String,
    pub lost: String,
    pub gained: String,
    pub places: String,
    /// Whether the roles tell the whole story, which under a policy they do not.
    is_plain: bool,
}

/// Those in one section.
pub fn entries_in(page: &Affected, visibility: Visibility) -> Vec<Entry> {
    let entry =
        |change: &AccessChange| Entry { who: change.principal.clone(), shifts: shifts(page, change, visibility) };
    page.changes.iter().filter(|change| change.place_counts.of(visibility) > 0).map(entry).collect()
}

fn shifts(page: &Affected, change: &AccessChange, visibility: Visibility) -> Vec<Shift> {
    let roles = |roles: &[RoleRef]| {
        // Each built-in role contains those before it, so only the strongest is worth naming.
        let strongest = roles.iter().filter(|role| matches!(role, RoleRef::BuiltIn(_))).max();
        let named = roles.iter().filter(|role| matches!(role, RoleRef::Custom(_)) || Some(*role) == strongest);
        listed(named.filter_map(|role| page.role_names.get(&role.to_string())))
    };
    let mut alike = Vec::<(Shift, Vec<&PlaceChange>)>::new();
    for place in change.by_place.iter().filter(|place| place.visibility == visibility) {
        let shift = Shift {
            roles_before: roles(&place.roles_before),
            roles_after: roles(&place.roles_after),
            lost: abilities(&place.lost),
            gained: abilities(&place.gained),
            places: String::new(),
            is_plain: visibility != Visibility::Keeps && place.roles_before.is_empty() != place.roles_after.is_empty(),
        };
        let roles_of = |it: &Shift| (it.roles_before.clone(), it.roles_after.clone());
        let is_alike = |other: &Shift| {
            *other == shift || (other.is_plain && shift.is_plain && roles_of(other) == roles_of(&shift))
        };
        match alike.iter_mut().find(|(other, _)| is_alike(other)) {
            Some((_, places)) => places.push(place),
            None => alike.push((shift, vec![place])),
        }
    }
    let unlisted =
        change.place_counts.of(visibility) - alike.iter().map(|(_, places)| places.len() as u64).sum::<u64>();
    let last = alike.len().saturating_sub(1);
    let worded = |(index, (shift, places)): (usize, (Shift, Vec<&PlaceChange>))| Shift {
        places: names(&places, if index == last { unlisted } else { 0 }),
        ..shift
    };
    alike.into_iter().enumerate().map(worded).collect()
}

fn names(places: &[&PlaceChange], unlisted: u64) -> String {
    let name = |it: &&PlaceChange| {
        let name = &it.place.as_ref()?.name;
        Some(if it.only_resources { format!("the resources of {name}") } else { name.clone() })
    };
    let hidden = places.iter().filter(|it| it.place.is_none()).count() as u64;
    let hidden = (hidden > 0).then(|| format!("{} that you cannot see", counted(hidden, "place", "places")));
    let others =
        (unlisted > 0).then(|| format!("{}, where roles may differ", counted(unlisted, "other place", "other places")));
    listed(places.iter().filter_map(name).chain(hidden).chain(others))
}

impl Shift {
    pub fn detail(&self) -> String {
        let sentence = |lead: &str, words: &str| (!words.is_empty()).then(|| format!("{lead} {words}."));
        sentences([
            sentence("Applies to", &self.places),
            sentence("Can no longer", &self.lost).filter(|_| !self.is_plain),
            sentence("Can now", &self.gained).filter(|_| !self.is_plain),
        ])
    }

    fn roles(&self) -> AnyView {
        let role = |roles: &str| if roles.is_empty() { muted("No access") } else { badge(roles, "") };
        let roles = match self.roles_before == self.roles_after {
            true => (!self.roles_before.is_empty()).then(|| role(&self.roles_before)).into_any(),
            false => view! { {role(&self.roles_before)}{icon(Icon::Arrow)}<span class="unseen">"becomes"</span>{role(&self.roles_after)} }
                .into_any(),
        };
        view! { <span class="shift">{roles}</span> }.into_any()
    }
}

impl Entry {
    /// `None` unless one thing happens to them.
    pub fn only_detail(&self) -> Option<String> {
        if let [only] = self.shifts.as_slice() { Some(only.detail()) } else { None }
    }

    pub fn view(&self, with_detail: bool) -> AnyView {
        let shifts = match self.shifts.as_slice() {
            [only] => vec![only.roles(), with_detail.then(|| paragraph("hint detail", only.detail())).into_any()],
            several => several
                .iter()
                .map(|it| block("detail by-place", vec![paragraph("hint", it.detail()), it.roles()]))
                .collect(),
        };
        view! { {person(&self.who, None)} {shifts} }.into_any()
    }
}
