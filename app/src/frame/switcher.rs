//! The active-org switcher, which also finds people and resources.

use crate::base::*;

const RECENT: usize = 5;
/// Of each kind, so that all three kinds are in view.
const AT_FIRST: u32 = 5;
/// One letter is in most names.
const FEWEST_LETTERS: usize = 2;

/// Only ids are kept in the browser. Each is looked up again, so nothing shows that the user has since lost.
struct Recent(String);

impl Recent {
    fn of(session: Session) -> Self {
        Self(format!("recent.{}", session.me.read_untracked().id))
    }

    fn read(&self) -> Vec<OrgId> {
        storage::read(&self.0).unwrap_or_default().split(' ').filter_map(|id| id.parse().ok()).collect()
    }

    fn write(&self, ids: impl Iterator<Item = OrgId>) {
        let ids: Vec<String> = ids.take(RECENT + 1).map(|id| id.to_string()).collect();
        storage::write(&self.0, &ids.join(" "));
    }

    fn visit(&self, org: OrgId) {
        self.write([org].into_iter().chain(self.read().into_iter().filter(|other| *other != org)));
    }
}

pub fn trigger() -> AnyView {
    let session = Session::get();
    let overlays = Overlays::get();
    let active =
        Memo::new(move |_| session.active.read().as_ref().map(|org| org.id).filter(|_| !session.draft.is_open()));
    react(move || active.get().into_iter().for_each(|org| Recent::of(session).visit(org)));
    react(move || {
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
            <span class="name" dir="auto">{name}</span>
            <kbd aria-hidden="true">"Ctrl K"</kbd>
            {icon(Icon::Switch)}
        </button>
    }
    .into_any()
}

fn dialog() -> AnyView {
    let session = Session::get();
    let overlays = Overlays::get();
    let here = Here::get();
    let active = session.active.get_untracked().map(|org| org.id);
    let ids: Vec<OrgId> =
        Recent::of(session).read().into_iter().filter(|id| Some(*id) != active).take(RECENT).collect();
    let lookups: Vec<Query<Org>> =
        ids.into_iter().map(|id| Query::without_refresh(move || Some(api::org(id)))).collect();
    let recent = Signal::derive(move || lookups.iter().filter_map(|lookup| lookup.value()).collect());
    let go = move |url: String| {
        overlays.close();
        here.go(url);
    };
    let search = text("");
    let resources = Picker::new("", api::resources(ResourceFilter::default()));
    let kinds = vec![
        org_picker("", None)
            .recent(recent)
            .adjusting(move |today, typed| if typed.is_empty() { today } else { session.draft.matches(today, typed) })
            .brief(AT_FIRST, 0)
            .offer(search, move |org| go(untrack(|| here.same_tab_of(org.id)))),
        people_picker("", None).brief(AT_FIRST, FEWEST_LETTERS).offer(search, move |who| go(anyone_url(who.id))),
        resources
            .brief(AT_FIRST, FEWEST_LETTERS)
            .offer(search, move |found| go(resource_url(found.owner_org_id, found.id))),
    ];
    let finder = block("stack finder-dialog", vec![combobox("Org, person or resource", true, search, kinds)]);
    view! { <Dialog title="Switch org, or find a person or a resource" wide=true>{finder}</Dialog> }.into_any()
}
