//! Saved plans: drafting changes to the tree, having them reviewed, and applying or scheduling them.

mod editing;
mod held;
mod list;
mod page;
mod reviewers;
mod running;
mod selection;

pub use self::{
    editing::move_in_draft,
    held::banner,
    list::{list, start},
    page::page,
};
use crate::base::*;

/// What a plan does to an org, in a word, with its tone.
pub fn mark(org: &OutlinedOrg) -> (&'static str, &'static str) {
    match org.fate {
        Fate::Created => ("New", "good"),
        Fate::Restored => ("Restored", "good"),
        Fate::Deleted => ("Goes", "bad"),
        Fate::Kept if org.is_moved => ("Moved", "warn"),
        Fate::Kept if org.renamed_from.is_some() => ("Renamed", "accent"),
        Fate::Kept => ("Edited", "accent"),
    }
}

fn state_badge(state: PlanState) -> AnyView {
    match state {
        PlanState::Draft => badge("Draft", ""),
        PlanState::Scheduled => badge("Scheduled", "accent"),
        PlanState::Held => badge("Held", "bad"),
        PlanState::Applied => badge("Applied", "good"),
    }
}

fn name_of(who: Option<&PrincipalRef>) -> &str {
    who.map_or("someone whom you cannot see", |who| &who.name)
}

/// `name_of`, with a link.
fn named(who: Option<&PrincipalRef>) -> AnyView {
    who.map_or_else(|| name_of(None).to_owned().into_any(), |who| someone(who.id, &who.name))
}
