//! Choosing an org, a person or a resource by searching on the server.

use std::sync::Arc;

use wasm_bindgen::JsCast;

use super::*;

const SHOWN: u32 = 30;

/// Something that a picker lists.
pub trait Pickable: Data {
    /// Its name, and what tells it from others of that name.
    fn describe(&self) -> (String, String);
}

impl Pickable for Org {
    fn describe(&self) -> (String, String) {
        (self.name.clone(), whereabouts(self))
    }
}

impl Pickable for PrincipalRef {
    fn describe(&self) -> (String, String) {
        (self.name.clone(), byline(self))
    }
}

impl Pickable for Resource {
    fn describe(&self) -> (String, String) {
        let parts = [Some(&self.r#type), self.owner_org_name.as_ref(), self.key.as_ref()];
        (self.name.clone(), Vec::from_iter(parts.into_iter().flatten().map(String::as_str)).join(" · "))
    }
}

type Refuser<T> = Arc<dyn Fn(&T) -> Option<String> + Send + Sync>;

#[derive(Clone)]
pub struct Picker<T: Pickable> {
    label: &'static str,
    call: Call<Page<T>>,
    refuse: Refuser<T>,
    recent: Signal<Vec<T>>,
}

#[derive(Clone, PartialEq)]
struct Entry {
    name: String,
    about: String,
    refusal: Option<String>,
    is_recent: bool,
}

impl<T: Pickable> Picker<T> {
    pub fn new(label: &'static str, call: Call<Page<T>>) -> Self {
        Self { label, call, refuse: Arc::new(|_| None), recent: Signal::stored(Vec::new()) }
    }

    /// Lists some items as not available, with the reason.
    pub fn refusing(self, refuse: impl Fn(&T) -> Option<String> + Send + Sync + 'static) -> Self {
        Self { refuse: Arc::new(refuse), ..self }
    }

    /// Listed first until something is typed.
    pub fn recent(self, recent: Signal<Vec<T>>) -> Self {
        Self { recent, ..self }
    }

    /// A search box over its matches. `focus` moves the keyboard to it.
    pub fn list(self, focus: bool, pick: impl Fn(T) + Send + Sync + 'static) -> AnyView {
        let (Self { label, call, refuse, recent }, search) = (self, text(""));
        let query = Query::new(move || Some(call.clone().searching(&search.read()).page(SHOWN, None)));
        let items = Memo::new(move |_| {
            let recent = if search.read().is_empty() { recent.get() } else { Vec::new() };
            let found = query.value().map(|page| page.items).unwrap_or_default();
            let found: Vec<(T, bool)> =
                found.into_iter().filter(|item| !recent.contains(item)).map(|item| (item, false)).collect();
            recent.into_iter().map(|item| (item, true)).chain(found).collect::<Vec<_>>()
        });
        let entries = Memo::new(move |_| {
            let entry = |(item, is_recent): &(T, bool)| {
                let (name, about) = item.describe();
                Entry { name, about, refusal: refuse(item), is_recent: *is_recent }
            };
            items.read().iter().map(entry).collect()
        });
        let note = Signal::derive(move || match query.state.get() {
            None => "Loading…".into(),
            Some(Err(problem)) => problem.detail.clone(),
            Some(Ok(page)) if page.items.is_empty() => "Nothing matches.".into(),
            Some(Ok(page)) => {
                page.next_cursor.map(|_| "There are more. Type to narrow the list.".to_owned()).unwrap_or_default()
            }
        });
        let pick = Callback::new(move |index: usize| {
            if let Some((item, _)) = items.get_untracked().into_iter().nth(index) {
                pick(item);
            }
        });
        combobox(Combobox { label, focus, search, entries, note, loading: query.loading, pick })
    }

    /// A form field that shows the choice, and opens the list to change it.
    pub fn field(self, value: RwSignal<Option<T>>) -> AnyView {
        let (label, touched, field) = (self.label, StoredValue::new(false), NodeRef::<html::Div>::new());
        // The control that had the keyboard is about to go, so its successor takes over.
        let set = move |choice: Option<T>| {
            touched.set_value(true);
            value.set(choice);
            request_animation_frame(move || focus_in(field, ".chosen button"));
        };
        let summary = move || {
            let (name, about) = value.get()?.describe();
            let change = button("Change").small().about(label).on(move || set(None));
            Some(
                view! { <div class="chosen"><span><span class="name">{name}</span><span class="hint">{about}</span></span>{change}</div> },
            )
        };
        let list = when(
            move || value.read().is_none(),
            move || self.clone().list(touched.get_value(), move |item| set(Some(item))),
        );
        view! { <div class="field" role="group" aria-label=label node_ref=field><span class="label">{label}</span>{summary}{list}</div> }.into_any()
    }
}

pub fn focus_in(within: NodeRef<html::Div>, selector: &str) {
    let found = within.try_get_untracked().flatten().and_then(|element| element.query_selector(selector).ok()?);
    if let Some(element) = found.as_ref().and_then(|element| element.dyn_ref::<web_sys::HtmlElement>()) {
        let _ = element.focus();
    }
}

/// The part of a picker that is the same for every kind of item.
struct Combobox {
    label: &'static str,
    focus: bool,
    search: Text,
    entries: Memo<Vec<Entry>>,
    note: Signal<String>,
    loading: RwSignal<bool>,
    pick: Callback<usize>,
}

fn combobox(Combobox { label, focus, search, entries, note, loading, pick }: Combobox) -> AnyView {
    let (id, input) = (StoredValue::new(format!("options-{}", label.replace(' ', "-"))), NodeRef::<html::Input>::new());
    let option_id = move |index: usize| format!("{}-{index}", id.read_value());
    let (moved_to, entered) = (RwSignal::new(None::<usize>), RwSignal::new(false));
    let active = Memo::new(move |_| {
        let entries = entries.read();
        moved_to
            .get()
            .filter(|index| *index < entries.len())
            .or_else(|| entries.iter().position(|entry| entry.refusal.is_none()))
    });
    let choose = move |index: usize| {
        if entries.read_untracked().get(index).is_some_and(|entry| entry.refusal.is_none()) {
            pick.run(index);
        }
    };
    // Enter waits for the matches of what has been typed, so a fast typist never picks from an old list.
    Effect::new(move || {
        if entered.get() && !loading.get() {
            entered.set(false);
            active.get_untracked().into_iter().for_each(choose);
        }
    });
    if focus {
        input.on_load(|input| drop(input.focus()));
    }
    let key = move |event: ev::KeyboardEvent| {
        let (count, at) = (entries.read_untracked().len().max(1), active.get_untracked());
        match event.key().as_str() {
            "ArrowDown" => moved_to.set(Some(at.map_or(0, |at| (at + 1) % count))),
            "ArrowUp" => moved_to.set(Some((at.unwrap_or(0) + count - 1) % count)),
            "Enter" => entered.set(true),
            _ => return,
        }
        event.prevent_default();
        if let Some(option) = moved_to.get_untracked().and_then(|index| document().get_element_by_id(&option_id(index)))
        {
            option.scroll_into_view_with_bool(false);
        }
    };
    let option = move |(index, entry): (usize, Entry)| {
        view! {
            <li
                role="option"
                id=option_id(index)
                aria-selected=move || (active.get() == Some(index)).to_string()
                aria-disabled=entry.refusal.is_some().then_some("true")
                on:click=move |_| choose(index)
            >
                <span class="name">{entry.name}{entry.is_recent.then(|| badge("Recent", ""))}</span>
                <span class="hint">{entry.refusal.clone().unwrap_or(entry.about)}</span>
            </li>
        }
    };
    let typed = move |event| {
        search.set(event_target_value(&event));
        moved_to.set(None);
    };
    view! {
        <div class="picker">
            <span class="search">
                {icon(Icon::Search)}
                <input
                    node_ref=input
                    role="combobox"
                    maxlength="200"
                    autocomplete="off"
                    placeholder="Search by name"
                    aria-label=label
                    aria-autocomplete="list"
                    aria-expanded=move || (!entries.read().is_empty()).to_string()
                    aria-controls=id.get_value()
                    aria-activedescendant=move || active.get().map(option_id)
                    on:input=typed
                    on:keydown=key
                />
            </span>
            <ul role="listbox" id=id.get_value() aria-label="Matches" tabindex="-1" hidden=move || entries.read().is_empty()>
                {move || entries.get().into_iter().enumerate().map(option).collect_view()}
            </ul>
            <p class="hint" aria-live="polite">{note}</p>
        </div>
    }
    .into_any()
}

/// Offers only the orgs where the caller holds a permission.
pub fn org_picker(label: &'static str, permission: Option<Permission>) -> Picker<Org> {
    Picker::new(label, api::orgs(OrgFilter { permission, ..OrgFilter::default() }))
}

/// Offers the people whom the caller can already see, and the groups that can be used at an org.
pub fn people_picker(label: &'static str, org: Option<OrgId>) -> Picker<PrincipalRef> {
    Picker::new(label, api::principals(PrincipalFilter { kind: None, org_id: org }))
}
