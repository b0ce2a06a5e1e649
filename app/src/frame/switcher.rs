//! The active-org switcher.

use crate::base::*;

const RECENT: usize = 5;

/// Only ids are kept in the browser. Each is looked up again, so nothing shows that the user has since lost.
struct Recent(String);

impl Recent {
    fn of(session: Session) -> Self {
        Self(format!("orgtree.recent.{}", session.me.read_untracked().id))
    }

    fn read(&self) -> Vec<OrgId> {
        let stored = window().local_storage().ok().flatten().and_then(|storage| storage.get_item(&self.0).ok()?);
        stored.unwrap_or_default().split(' ').filter_map(|id| id.parse().ok()).collect()
    }

    fn write(&self, ids: impl Iterator<Item = OrgId>) {
        let ids: Vec<String> = ids.take(RECENT + 1).map(|id| id.to_string()).collect();
        let _ = window().local_storage().ok().flatten().map(|storage| storage.set_item(&self.0, &ids.join(" ")));
    }

    fn visit(&self, org: OrgId) {
        self.write([org].into_iter().chain(self.read().into_iter().filter(|other| *other != org)));
    }
}

pub fn trigger() -> AnyView {
    let (session, overlays) = (Session::get(), Overlays::get());
    let active = Memo::new(move |_| session.active.read().as_ref().map(|org| org.id));
    Effect::new(move || active.get().into_iter().for_each(|org| Recent::of(session).visit(org)));
    Effect::new(move || {
        let shortcut = window_event_listener(ev::keydown, move |event| {
            // The modifier comes first: a browser that fills in a form sends key events with no key.
            if (event.ctrl_key() || event.meta_key()) && event.key().eq_ignore_ascii_case("k") {
                event.prevent_default();
                if document().query_selector("dialog[open]").is_ok_and(|open| open.is_none()) {
                    overlays.open(dialog);
                }
            }
        });
        on_cleanup(move || shortcut.remove());
    });
    let name = move || session.active.read().as_ref().map_or_else(|| "Choose an org".into(), |org| org.name.clone());
    view! {
        <button type="button" class="switcher" aria-keyshortcuts="Control+K Meta+K" on:click=move |_| overlays.open(dialog)>
            <span class="unseen">"Switch org: "</span>
            <span class="name">{name}</span>
            <kbd aria-hidden="true">"Ctrl K"</kbd>
            {icon(Icon::Switch)}
        </button>
    }
    .into_any()
}

fn dialog() -> AnyView {
    let (session, overlays, here) = (Session::get(), Overlays::get(), Here::get());
    let active = session.active.get_untracked().map(|org| org.id);
    let ids: Vec<OrgId> =
        Recent::of(session).read().into_iter().filter(|id| Some(*id) != active).take(RECENT).collect();
    let lookups: Vec<Query<Org>> = ids.into_iter().map(|id| Query::steady(move || Some(api::org(id)))).collect();
    let recent = Signal::derive(move || lookups.iter().filter_map(|lookup| lookup.value()).collect());
    let pick = move |org: Org| {
        overlays.close();
        here.go(untrack(|| here.same_tab_of(org.id)));
    };
    view! { <Dialog title="Switch org"><div class="stack">{org_picker("Org", None).recent(recent).list(true, pick)}</div></Dialog> }.into_any()
}
