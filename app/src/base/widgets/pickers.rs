//! Choosing an org, a person or a resource by searching on the server.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use orgtree_core::text::{fold, is_invisible, squeezed};

use super::*;

const AT_FIRST: u32 = 30;

type Refuser<T> = Arc<dyn Fn(&T) -> Option<String> + Send + Sync>;

/// Given the matches and the text that was typed.
type Adjuster<T> = Arc<dyn Fn(Vec<T>, &str) -> Vec<T> + Send + Sync>;

#[derive(Clone)]
pub struct Picker<T: Pickable> {
    label: &'static str,
    call: Call<Page<T>>,
    refuse: Refuser<T>,
    adjust: Adjuster<T>,
    recent: Signal<Vec<T>>,
    at_first: u32,
    fewest_letters: usize,
}

impl<T: Pickable> Picker<T> {
    pub fn new(label: &'static str, call: Call<Page<T>>) -> Self {
        let recent = Signal::stored(Vec::new());
        let refuse: Refuser<T> = Arc::new(|_| None);
        let adjust: Adjuster<T> = Arc::new(|items, _| items);
        Self { label, call, refuse, adjust, recent, at_first: AT_FIRST, fewest_letters: 0 }
    }

    /// Offers only those in the same tree as an org.
    pub fn in_tree_of(self, org: OrgId) -> Self {
        Self { call: self.call.with(&SameTree::of(org)), ..self }
    }

    /// Lists some items as not available, with the reason.
    pub fn refusing(self, refuse: impl Fn(&T) -> Option<String> + Send + Sync + 'static) -> Self {
        Self { refuse: Arc::new(refuse), ..self }
    }

    /// Lists something other than the server's matches.
    pub fn adjusting(self, adjust: impl Fn(Vec<T>, &str) -> Vec<T> + Send + Sync + 'static) -> Self {
        Self { adjust: Arc::new(adjust), ..self }
    }

    /// Listed first until something is typed.
    pub fn recent(self, recent: Signal<Vec<T>>) -> Self {
        Self { recent, ..self }
    }

    /// For one of several under a search box: it lists few at first, and none until this many letters are typed.
    pub fn brief(self, at_first: u32, fewest_letters: usize) -> Self {
        Self { at_first, fewest_letters, ..self }
    }

    /// The matches of `search`, for a `combobox`.
    pub fn offer(self, search: Text, pick: impl Fn(T) + Send + Sync + 'static) -> Offered {
        let Self { call, refuse, adjust, recent, at_first, fewest_letters, .. } = self;
        let searches = Memo::new(move |_| match search.read().trim() {
            text if text.chars().count() < fewest_letters => Vec::new(),
            text => T::searches(call.clone(), text),
        });
        let best = [0, 1].map(|index| Query::new(move || searches.read().split_last()?.1.get(index).cloned()));
        let matches = Matches::new(at_first, move || searches.read().last().cloned());
        let items = Memo::new(move |_| {
            let mut items = if search.read().is_empty() { recent.get() } else { Vec::new() };
            let mut listed = BTreeSet::from_iter(items.iter().map(T::id));
            let found =
                best.iter().filter_map(|query| query.value()).flat_map(|page| page.items).chain(matches.items());
            items.extend(found.filter(|item| listed.insert(item.id())));
            adjust(items, search.read().trim())
        });
        let places = Places::get();
        let entries = Memo::new(move |_| {
            let typed = comparable(&search.read());
            let entry = |item: &T| Entry {
                id: item.id(),
                name: item.name().into(),
                about: item.about(places),
                refusal: refuse(item),
                is_exact: [Some(item.name()), item.key()].into_iter().flatten().any(|text| comparable(text) == typed),
                is_recent: typed.is_empty() && recent.read().contains(item),
            };
            disambiguate(items.read().iter().map(entry).collect())
        });
        Offered {
            plural: T::PLURAL,
            entries,
            has_more: Signal::derive(move || matches.has_more()),
            loading: Signal::derive(move || {
                matches.first.loading.get() || best.iter().any(|query| query.loading.get())
            }),
            problem: Signal::derive(move || matches.problem()),
            more: Callback::new(move |()| matches.more()),
            pick: Callback::new(move |index: usize| {
                items.get_untracked().into_iter().nth(index).into_iter().for_each(&pick)
            }),
        }
    }

    /// A search box over its matches. `focus` moves the keyboard to it.
    pub fn list(self, focus: bool, pick: impl Fn(T) + Send + Sync + 'static) -> AnyView {
        let label = self.label;
        let search = text("");
        combobox(label, focus, search, vec![self.offer(search, pick)])
    }

    /// A form field that shows the choice, and opens the list to change it.
    pub fn field(self, value: RwSignal<Option<T>>) -> AnyView {
        let label = self.label;
        let touched = StoredValue::new(false);
        let field = NodeRef::<html::Div>::new();
        let set = move |choice: Option<T>| {
            touched.set_value(true);
            // The control that has the keyboard is about to go, so its successor takes over. But Enter chooses only
            // once the search has answered, and by then the user may be in another field.
            let keyboard = document().active_element();
            if field.get_untracked().is_some_and(|field| field.contains(keyboard.as_deref())) {
                request_animation_frame(move || focus_in(field, ".chosen button"));
            }
            value.set(choice);
        };
        let places = Places::get();
        let summary = move || {
            let choice = value.get()?;
            let change = button("Change").small().about(label).on(move || set(None));
            Some(block("chosen", vec![name_with_note(choice.name(), &choice.about(places)), change]))
        };
        let list = when(
            move || value.read().is_none(),
            move || self.clone().list(touched.get_value(), move |item| set(Some(item))),
        );
        view! { <div class="field" role="group" aria-label=label node_ref=field><span class="label">{label}</span>{summary}{list}</div> }.into_any()
    }
}

/// Equal for two texts that a reader or a search would take for the same.
pub fn comparable(text: &str) -> String {
    squeezed(&fold(&text.replace(|letter: char| is_invisible(letter) && !letter.is_whitespace(), "")))
}

fn disambiguate(mut entries: Vec<Entry>) -> Vec<Entry> {
    let look = |entry: &Entry| (comparable(&entry.name), entry.about.clone());
    let mut counts = BTreeMap::new();
    entries.iter().for_each(|entry| *counts.entry(look(entry)).or_insert(0) += 1);
    for entry in entries.iter_mut().filter(|entry| counts.get(&look(entry)) > Some(&1)) {
        entry.about = join_with_dots([Some(entry.about.clone()), Some(short_id(&entry.id))]);
    }
    entries
}

/// Offers only the orgs where the caller holds a permission.
pub fn org_picker(label: &'static str, permission: Option<Permission>) -> Picker<Org> {
    Picker::new(label, api::orgs(OrgFilter { permission, ..OrgFilter::default() }))
}

/// Offers the people whom the caller can already see, and the groups that can be used at an org.
pub fn people_picker(label: &'static str, org: Option<OrgId>) -> Picker<PrincipalMatch> {
    Picker::new(label, api::principals(PrincipalFilter { kind: None, org_id: org }))
}

/// Also offers those who have left, for questions about the past.
pub fn former_people_picker(label: &'static str) -> Picker<PrincipalMatch> {
    Picker::new(label, api::principals(PrincipalFilter::default()).with(&Former { former: Some(true) }))
}
