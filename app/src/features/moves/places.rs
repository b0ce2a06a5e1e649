//! The old and the new place of a move, drawn as small trees.

use orgtree_core::text::grouped;

use super::{Destination, Moving};
use crate::base::*;

const ORGS_NAMED: usize = 6;

fn step(mark: Icon, name: &str, key: Option<String>) -> AnyView {
    let key = key.map(|key| view! { <span class="tag">{key}</span> });
    view! { <li>{icon(mark)}<span><bdi>{name.to_owned()}</bdi>{key}</span></li> }.into_any()
}

/// The way down to a place, and what is moved in it. `at` is `None` if that is hidden, or not one place.
pub fn place(at: Option<&Destination>, org: Option<Org>, moving: &Moving) -> AnyView {
    let mut steps = Vec::new();
    if let Some(org) = org {
        steps.extend(org.ancestors.iter().map(|above| step(Icon::Org, &above.name, None)));
        steps.push(step(Icon::Org, &org.name, org.key));
    }
    steps.extend(at.and_then(|at| at.nest.as_ref()).map(|nest| step(Icon::Resource, &nest.name, None)));
    if at.is_none() {
        let name = if matches!(moving, Moving::Org(_)) { "An org further up" } else { "Several places" };
        steps.push(step(Icon::Org, name, None));
    }
    steps.push(match moving {
        Moving::Org(org) => step(Icon::Org, &org.name, org.key.clone()),
        Moving::Orgs(_) => step(Icon::Org, &moving.name(), None),
        Moving::Resources(_) => step(Icon::Resource, &moving.name(), None),
    });
    view! { <ol class="trail">{steps}</ol> }.into_any()
}

/// Names the orgs, where there are several.
pub fn list_of_orgs(moving: &Moving) -> Option<AnyView> {
    let Moving::Orgs(orgs) = moving else { return None };
    let named = lines(orgs.iter().map(|org| name_with_note(&org.name, &path_and_key(org))).collect());
    let summary = format!("The {} orgs, each with all that is inside it", grouped(orgs.len() as u64));
    let is_short = orgs.len() <= ORGS_NAMED;
    Some(view! { <details open=is_short><summary>{summary}</summary>{named}</details> }.into_any())
}
