//! One person's change of access, in words.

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
}

impl From<&Preview> for Affected {
    fn from(preview: &Preview) -> Self {
        let Preview { token, summary, changes, next_cursor, role_names, .. } = preview.clone();
        Self { token, summary, changes, next_cursor, role_names }
    }
}

/// Each text is empty where there is nothing to say.
#[derive(Clone, PartialEq)]
pub struct Entry {
    pub who: PrincipalRef,
    pub roles_before: String,
    pub roles_after: String,
    pub lost: String,
    pub gained: String,
    pub places: String,
    keeps_sight: bool,
}

/// Those in one section.
pub fn entries_in(page: &Affected, visibility: Visibility) -> Vec<Entry> {
    let roles = |roles: &[RoleRef]| {
        // Each built-in role contains those before it, so only the strongest is worth naming.
        let strongest = roles.iter().filter(|role| matches!(role, RoleRef::BuiltIn(_))).max();
        let named = roles.iter().filter(|role| matches!(role, RoleRef::Custom(_)) || Some(*role) == strongest);
        listed(named.filter_map(|role| page.role_names.get(&role.to_string())))
    };
    let entry = |change: &AccessChange| Entry {
        who: change.principal.clone(),
        roles_before: roles(&change.roles_before),
        roles_after: roles(&change.roles_after),
        lost: abilities(&change.lost),
        gained: abilities(&change.gained),
        places: places(change),
        keeps_sight: visibility == Visibility::Keeps,
    };
    page.changes.iter().filter(|change| change.visibility == visibility).map(entry).collect()
}

fn places(change: &AccessChange) -> String {
    let unnamed = change.place_count.saturating_sub(change.places.len() as u64);
    let rest = (unnamed > 0).then(|| match change.places.is_empty() {
        true => format!("{} that you cannot see", counted(unnamed, "place", "places")),
        false => counted(unnamed, "other place", "other places"),
    });
    let places = listed(change.places.iter().map(|place| place.name.clone()).chain(rest));
    // One pair of roles stands for them all.
    if change.place_count > 1 { format!("{places}, where roles may differ") } else { places }
}

impl Entry {
    /// Where it happens. Where the roles do not tell the story, as under a policy, the abilities follow.
    pub fn detail(&self) -> String {
        let is_plain = !self.keeps_sight && (self.roles_before.is_empty() != self.roles_after.is_empty());
        let sentence = |lead: &str, words: &str| (!words.is_empty()).then(|| format!("{lead} {words}."));
        sentences([
            sentence("Applies to", &self.places),
            sentence("Can no longer", &self.lost).filter(|_| !is_plain),
            sentence("Can now", &self.gained).filter(|_| !is_plain),
        ])
    }

    pub fn view(&self, with_detail: bool) -> AnyView {
        let role = |roles: &str| if roles.is_empty() { muted("No access") } else { badge(roles, "") };
        let shift = match self.roles_before == self.roles_after {
            true => (!self.roles_before.is_empty()).then(|| role(&self.roles_before)).into_any(),
            false => view! {
                {role(&self.roles_before)}{icon(Icon::Arrow)}<span class="unseen">"becomes"</span>{role(&self.roles_after)}
            }
            .into_any(),
        };
        let detail = with_detail.then(|| paragraph("hint detail", self.detail()));
        view! { {person(&self.who, None)} <span class="shift">{shift}</span> {detail} }.into_any()
    }
}
