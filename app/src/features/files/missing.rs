//! What is here but not in the file, and whether it goes.

use orgtree_core::text::grouped;

use super::Import;
use crate::base::*;

const SHOWN: usize = 200;

pub fn removes(import: Import) -> bool {
    import.options.read_untracked().missing == Some(Missing::Remove)
}

/// `None` for resources, which an import never removes.
pub fn switch(import: Import) -> Option<AnyView> {
    let (label, about) = match import.options.read_untracked().kind.unwrap_or_default() {
        ImportKind::Orgs => (
            "Remove the orgs that are not in the file",
            "They go to the trash with all that they hold, and can be restored.",
        ),
        ImportKind::Members => (
            "Remove the roles that are not in the file",
            "Your own stay, and so do those of groups and service accounts.",
        ),
        ImportKind::Resources => return None,
    };
    let is_on = Signal::derive(move || import.options.read().missing == Some(Missing::Remove));
    let set = move |on: bool| import.change(|options| options.missing = on.then_some(Missing::Remove));
    Some(choice(None, label.into(), about.into(), is_on, set))
}

pub fn missing(import: Import, report: &ImportReport) -> Option<AnyView> {
    let counts = report.counts;
    let switch = switch(import).filter(|_| counts.missing > 0 || removes(import))?;
    let fate = |removed: bool| if removed { badge("Goes", "bad") } else { badge("Stays", "") };
    let org =
        |org: &MissingOrg| vec![name_with_note(&org.name, org.key.as_deref().unwrap_or_default()), fate(org.removed)];
    let grant = |grant: &MissingGrant| {
        vec![
            name_with_note(&grant.principal.name, &format!("{} at {}", grant.role_name, grant.org.name)),
            fate(grant.removed),
        ]
    };
    let all = report.missing_orgs.iter().map(org).chain(report.missing_grants.iter().map(grant));
    let shown = Vec::from_iter(all.take(SHOWN).map(IntoAny::into_any));
    let rest = counts.missing - shown.len() as u64;
    let list = (!shown.is_empty()).then(|| {
        view! {
            <div class="scroller" tabindex="0" role="group" aria-label="What the file leaves out">
                {lines(shown)}
                {(rest > 0).then(|| muted(format!("And {} more.", grouped(rest))))}
            </div>
        }
    });
    let resources = (counts.resources_removed > 0).then(|| {
        notice(
            "warn",
            format!("This also sends {} to the trash.", counted(counts.resources_removed, "resource", "resources")),
        )
    });
    Some(section("Not in the file", "", (), view! { <div class="stack">{list}{switch}{resources}</div> }.into_any()))
}
