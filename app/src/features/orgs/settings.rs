//! An org's own details.

use super::{deleted_roots, deletion};
use crate::base::*;

pub fn settings(org: Memo<Org>) -> AnyView {
    let session = Session::get();
    let view = move || {
        let org = org.get();
        let details = facts(vec![
            ("Name", org.name.clone().into_any()),
            ("Key", org.key.clone().map_or_else(|| muted("None"), IntoAny::into_any)),
            ("Id", copyable("org id", org.id.to_string())),
            ("Created", time(org.created_at)),
        ]);
        let delete = button("Delete…")
            .danger()
            .unless(session.refusal_at_parent(&org, Permission::OrgDelete))
            .opens(with(&org, deletion::dialog));
        view! {
            {section("Details", "Give the id to someone who wants to share a resource with this org.", (), details)}
            {section("Delete this org", "You will see who is affected before anything is deleted.", delete, ().into_any())}
        }
    };
    view! { {view} {deleted_roots()} }.into_any()
}
