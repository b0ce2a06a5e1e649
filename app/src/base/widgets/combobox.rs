//! A search box over a list of matches, which may be of several kinds.

use super::*;

#[derive(Clone, PartialEq)]
pub(super) struct Entry {
    pub id: String,
    pub name: String,
    pub about: String,
    pub refusal: Option<String>,
    pub is_exact: bool,
    pub is_recent: bool,
}

/// The matches of one kind.
#[derive(Clone, Copy)]
pub struct Offered {
    pub(super) plural: &'static str,
    pub(super) entries: Memo<Vec<Entry>>,
    pub(super) has_more: Signal<bool>,
    pub(super) loading: Signal<bool>,
    pub(super) problem: Signal<Option<Problem>>,
    pub(super) more: Callback<()>,
    pub(super) pick: Callback<usize>,
}

#[derive(Clone, PartialEq)]
struct Line {
    /// Which kind it is of.
    kind: usize,
    /// An entry with its place among that kind, or `None` for the line that shows more.
    entry: Option<(usize, Entry)>,
}

impl Line {
    fn is_available(&self) -> bool {
        self.entry.as_ref().is_some_and(|(_, entry)| entry.refusal.is_none())
    }

    fn id(&self) -> Option<&String> {
        self.entry.as_ref().map(|(_, entry)| &entry.id)
    }
}

/// The line that the user has moved to.
#[derive(Clone)]
struct Highlight {
    /// Matches that come later may go above it, so it is looked for by its id first.
    id: Option<String>,
    index: usize,
}

impl Highlight {
    fn index_in(&self, lines: &[Line]) -> Option<usize> {
        let same = self.id.as_ref().and_then(|id| lines.iter().position(|line| line.id() == Some(id)));
        same.or((self.index < lines.len()).then_some(self.index))
    }
}

/// Kind by kind, starting with those that have an exact match.
fn lines_of(kinds: &[Offered]) -> Vec<Line> {
    let is_exact = |offered: &Offered| offered.entries.read().first().is_some_and(|entry| entry.is_exact);
    let (mut kinds, others): (Vec<_>, Vec<_>) = kinds.iter().enumerate().partition(|(_, offered)| is_exact(offered));
    kinds.extend(others);
    let lines = |(kind, offered): (usize, &Offered)| {
        let entries = offered.entries.get().into_iter().enumerate().map(Some);
        entries.chain(offered.has_more.get().then_some(None)).map(move |entry| Line { kind, entry })
    };
    kinds.into_iter().flat_map(lines).collect()
}

/// `focus` moves the keyboard to it.
pub fn combobox(label: &'static str, focus: bool, search: Text, kinds: Vec<Offered>) -> AnyView {
    let id = StoredValue::new(format!("options-{}", label.replace([' ', ','], "-")));
    let option_id = move |index: usize| format!("{}-{index}", id.read_value());
    let is_mixed = kinds.len() > 1;
    let kinds = StoredValue::new(kinds);
    let kind_of = move |line: &Line| kinds.read_value().get(line.kind).copied();
    let lines = Memo::new(move |_| lines_of(&kinds.read_value()));
    let loading = move || kinds.read_value().iter().any(|kind| kind.loading.get());
    let moved_to = RwSignal::new(None::<Highlight>);
    let entered = RwSignal::new(false);
    let active = Memo::new(move |_| {
        let lines = lines.read();
        moved_to.get().and_then(|line| line.index_in(&lines)).or_else(|| lines.iter().position(Line::is_available))
    });
    let move_to = move |index: usize| {
        let id = lines.read_untracked().get(index).and_then(Line::id).cloned();
        moved_to.set(Some(Highlight { id, index }));
        entered.set(false);
    };
    let choose = move |index: usize| {
        let Some(line) = lines.read_untracked().get(index).cloned() else { return };
        match (kind_of(&line), &line.entry) {
            (Some(kind), Some((index, _))) if line.is_available() => kind.pick.run(*index),
            (Some(kind), None) => {
                move_to(index);
                kind.more.run(());
            }
            _ => {}
        }
    };
    // Enter waits for the matches of what has been typed, so a fast typist never picks from an old list.
    // Typing on, or moving to another line, takes it back.
    react(move || {
        if entered.get() && !loading() {
            entered.set(false);
            active.get_untracked().into_iter().for_each(choose);
        }
    });
    let input = NodeRef::<html::Input>::new();
    if focus {
        input.on_load(|input| drop(input.focus()));
    }
    let key = move |event: ev::KeyboardEvent| {
        let count = lines.read_untracked().len().max(1);
        let at = active.get_untracked();
        match event.key().as_str() {
            "ArrowDown" => move_to(at.map_or(0, |at| (at + 1) % count)),
            "ArrowUp" => move_to((at.unwrap_or(0) + count - 1) % count),
            "Enter" => entered.set(true),
            _ => return,
        }
        event.prevent_default();
        if let Some(option) = active.get_untracked().and_then(|index| document().get_element_by_id(&option_id(index))) {
            option.scroll_into_view_with_bool(false);
        }
    };
    let option = move |(index, line): (usize, Line)| {
        let plural = kind_of(&line).map_or("", |kind| kind.plural);
        let is_refused = line.entry.is_some() && !line.is_available();
        let content = match line.entry {
            Some((place, entry)) => described(entry, (is_mixed && place == 0).then_some(plural)),
            None => view! { <span class="more">{format!("Show more {plural}")}</span> }.into_any(),
        };
        view! {
            <li
                role="option"
                id=option_id(index)
                aria-selected=move || (active.get() == Some(index)).to_string()
                aria-disabled=is_refused.then_some("true")
                on:mousedown=|event| event.prevent_default()
                on:click=move |_| choose(index)
            >
                {content}
            </li>
        }
    };
    let typed = move |event| {
        search.set(event_target_value(&event));
        moved_to.set(None);
        entered.set(false);
    };
    let note = move || match kinds.read_value().iter().find_map(|kind| kind.problem.get()) {
        Some(problem) => bidi_safe(&problem.detail),
        None if !lines.read().is_empty() => String::new(),
        None if loading() => "Loading…".into(),
        None => "Nothing matches.".into(),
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
                    placeholder="Search by name, key or address"
                    aria-label=label
                    aria-autocomplete="list"
                    aria-expanded=move || (!lines.read().is_empty()).to_string()
                    aria-controls=id.get_value()
                    aria-activedescendant=move || active.get().map(option_id)
                    on:input=typed
                    on:keydown=key
                />
            </span>
            <ul role="listbox" id=id.get_value() aria-label="Matches" tabindex="-1" hidden=move || lines.read().is_empty()>
                {move || lines.get().into_iter().enumerate().map(option).collect_view()}
            </ul>
            <p class="hint" aria-live="polite">{note}</p>
        </div>
    }
    .into_any()
}

/// `heading` goes beside the first of a kind.
fn described(entry: Entry, heading: Option<&str>) -> AnyView {
    view! {
        {heading.map(|heading| view! { <span class="kind">{capitalised(heading)}</span> })}
        <span class="name">{bidi_safe(entry.name)}{entry.is_recent.then(|| badge("Recent", ""))}</span>
        {aside(entry.about)}
        {entry.refusal.map(aside)}
    }
    .into_any()
}
