//! One section of the people whom a change affects: its first names, to be searched, paged and downloaded.

use orgtree_core::text::fold;

use super::{
    download::download_button,
    entries::{Affected, Answered, Entry, entries_in},
    impact::part,
};
use crate::base::{api::query::turn_page, *};

const PEOPLE_A_PAGE: usize = 8;

pub struct Section {
    pub visibility: Visibility,
    pub class: &'static str,
    pub title: &'static str,
    /// What follows its total, for one person and for several.
    pub total: (&'static str, &'static str),
    /// The title and the words after the total, for what has happened already.
    pub past: (&'static str, &'static str),
}

impl Section {
    /// Those with at least one place of this kind.
    pub fn count(&self, summary: &Summary) -> u64 {
        summary.anywhere.unwrap_or_default().of(self.visibility)
    }
}

pub static SECTIONS: [Section; 3] = [
    Section {
        visibility: Visibility::Loses,
        class: "loses",
        title: "Loses access",
        total: ("loses access", "lose access"),
        past: ("Lost access", "lost access"),
    },
    Section {
        visibility: Visibility::Gains,
        class: "gains",
        title: "Gains access",
        total: ("gains access", "gain access"),
        past: ("Gained access", "gained access"),
    },
    Section {
        visibility: Visibility::Keeps,
        class: "keeps",
        title: "Role changes",
        total: ("has other rights", "have other rights"),
        past: ("Role changed", "got other rights"),
    },
];

#[derive(Clone, Copy, PartialEq)]
pub enum Tense {
    Ahead,
    Past,
}

/// How to ask for more of a preview than its first page.
#[derive(Clone)]
pub struct Source {
    pub call: Call<Answered>,
    /// An answer with another token belongs to another impact, and must not be mixed with this one.
    pub token: String,
    pub outdated: Callback<()>,
}

/// Where a section's names come from.
#[derive(Clone)]
pub enum People {
    Known(Vec<Entry>),
    /// Too many to have come with the first page.
    Asked(Source),
}

#[derive(Clone, PartialEq)]
struct Shown {
    entries: Vec<Entry>,
    /// Leads to the next page, if there is one.
    next: Option<String>,
}

/// `None` if nobody is in it.
pub fn section(which: &'static Section, first: &Affected, source: Option<Source>, tense: Tense) -> Option<AnyView> {
    let count = which.count(&first.summary);
    let mut known = entries_in(first, which.visibility);
    known.sort_by_cached_key(|entry| fold(&entry.who.name));
    if count == 0 {
        return None;
    }
    let is_whole = known.len() as u64 == count;
    let only = [("anywhere", which.visibility)];
    let people = match source.filter(|_| !is_whole) {
        Some(source) => People::Asked(Source { call: source.call.with(&only), ..source }),
        None => People::Known(known),
    };
    let typed = text("");
    let search = (count > PEOPLE_A_PAGE as u64).then(|| search_input("Find a person", typed));
    // A file that lacked some of the people would pass for the whole list.
    let download = (is_whole || matches!(people, People::Asked(_))).then(|| download_button(which, people.clone()));
    let tools = search.into_iter().chain(download).collect();
    let title = if tense == Tense::Past { which.past.0 } else { which.title };
    Some(part(which.class, title, count, tools, pages(which.visibility, people, typed)))
}

fn pages(visibility: Visibility, people: People, typed: Text) -> AnyView {
    let search = text("");
    let trail = RwSignal::new(Vec::<String>::new());
    once_settled(typed, move |typed| {
        if search.get_untracked() != typed {
            search.set(typed);
            trail.set(Vec::new());
        }
    });
    let shown = match people {
        People::Known(entries) => Memo::new(move |_| Some(Ok(page_of(&entries, &search.read(), trail.read().len())))),
        People::Asked(Source { call, token, outdated }) => {
            let query = Query::without_refresh(move || {
                Some(call.clone().searching(&search.read()).page(PEOPLE_A_PAGE as u32, trail.get().pop()))
            });
            let is_outdated = Memo::new(move |_| query.value().is_some_and(|page| page.page().token != token));
            react(move || {
                if is_outdated.get() {
                    outdated.run(());
                }
            });
            let page = move |page: Affected| Shown { entries: entries_in(&page, visibility), next: page.next_cursor };
            Memo::new(move |_| {
                query.state.get().filter(|_| !is_outdated.get()).map(|answer| answer.map(Answered::page).map(page))
            })
        }
    };
    let next = Memo::new(move |_| shown.get()?.ok()?.next);
    let turn = Callback::new(move |cursor| turn_page(&mut trail.write(), cursor));
    let names = move || match shown.get() {
        None => spinner(),
        Some(Err(problem)) => alert(&problem),
        Some(Ok(page)) => names(&page.entries),
    };
    vec![names.into_any(), pager(Signal::derive(move || trail.read().len() + 1), next, turn)].into_any()
}

/// Matches as the server does. `page` is from 0.
fn page_of(entries: &[Entry], search: &str, page: usize) -> Shown {
    let search = fold(search.trim());
    let matches =
        |entry: &&Entry| [&entry.who.name].into_iter().chain(&entry.who.email).any(|text| fold(text).contains(&search));
    let mut rest = entries.iter().filter(matches).skip(page * PEOPLE_A_PAGE);
    Shown {
        entries: rest.by_ref().take(PEOPLE_A_PAGE).cloned().collect(),
        next: rest.next().map(|first| first.who.id.to_string()),
    }
}

/// What is the same for everyone on the page is said once.
fn names(entries: &[Entry]) -> AnyView {
    let Some((first, others)) = entries.split_first() else { return paragraph("muted shared", "Nobody matches.") };
    let detail = first.only_detail().filter(|_| !others.is_empty());
    let shared = detail.filter(|detail| others.iter().all(|other| other.only_detail().as_ref() == Some(detail)));
    let is_shared = shared.is_some();
    let shared = shared.map(|detail| paragraph("hint shared", detail));
    vec![shared.into_any(), lines(entries.iter().map(|entry| entry.view(!is_shared)).collect())].into_any()
}
