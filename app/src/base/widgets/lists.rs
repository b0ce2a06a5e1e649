//! Tables, paging, and the loading, empty and error states of any data.

use std::sync::Arc;

use orgtree_core::limits::PAGE_DEFAULT;

use super::*;

pub fn spinner() -> AnyView {
    view! { <p class="loading">"Loading…"</p> }.into_any()
}

/// `advice` says what to do next.
pub fn empty(title: impl Into<String>, advice: impl Into<String>) -> AnyView {
    block("empty", vec![paragraph("name", title), paragraph("muted", advice)])
}

/// What to show for an empty list of resources, where that need not mean that there are none.
pub fn hidden_resources(org: &Org) -> Option<AnyView> {
    match (org.can(Permission::ResourceRead), org.denied.has(&Permission::ResourceRead)) {
        (true, _) => None,
        (false, true) => Some(empty(
            "A policy hides any resources that may be here",
            "Policies shows where it is set. An owner there can exempt you.",
        )),
        (false, false) => Some(empty(
            "Your role does not show the resources that may be here",
            "Ask someone who manages this org's members for a role that does.",
        )),
    }
}

pub fn no_match() -> AnyView {
    empty("Nothing matches", "Try fewer letters, or clear the search.")
}

/// A query's data, or that it is loading, or why it failed.
pub fn loaded<T: Data>(query: Query<T>, view: impl Fn(T) -> AnyView + Send + Sync + 'static) -> AnyView {
    live(Box::new(move || match query.state.get() {
        None => spinner(),
        Some(Ok(data)) => {
            keep_focus();
            view(data)
        }
        Some(Err(problem)) => failure(&problem, Arc::new(move || query.retry())),
    }))
}

// This and `failure` are not generic, so that the client holds their code once.
fn live(view: Box<dyn Fn() -> AnyView + Send + Sync>) -> AnyView {
    view.into_any()
}

fn failure(problem: &Problem, retry: Arc<dyn Fn() + Send + Sync>) -> AnyView {
    let retry = (problem.status >= 500).then(|| button("Try again").on(move || retry()));
    view! { <div class="stack failure">{alert(problem)}{retry}</div> }.into_any()
}

/// A list's current page, with buttons to turn it.
pub fn paged<T: Data>(list: List<T>, view: impl Fn(Vec<T>) -> AnyView + Send + Sync + 'static) -> AnyView {
    fn turning(
        number: Box<dyn Fn() -> usize + Send + Sync>,
        next: Box<dyn Fn() -> Option<String> + Send + Sync>,
        turn: Box<dyn Fn(Option<String>) + Send + Sync>,
    ) -> AnyView {
        pager(Signal::derive(number), Memo::new(move |_| next()), Callback::new(turn))
    }
    let next = move || list.query.state.with(|state| state.as_ref()?.as_ref().ok()?.next_cursor.clone());
    let pager =
        turning(Box::new(move || list.page_number()), Box::new(next), Box::new(move |cursor| list.turn(cursor)));
    let rows = move |page: Page<T>| match page.items.is_empty()
        && page.next_cursor.is_none()
        && untrack(|| list.page_number()) > 1
    {
        true => empty("There is nothing more", "Choose Previous to go back."),
        false => view(page.items),
    };
    view! { {loaded(list.query, rows)} {pager} }.into_any()
}

/// How many match a list's request on all its pages, and a link to them all as a file.
pub fn count_and_export(call: Memo<Call<()>>, one: &'static str, many: &'static str) -> AnyView {
    #[derive(Clone, PartialEq, serde::Deserialize)]
    struct Counted {
        total: u64,
    }
    let count = Query::new(move || Some(call.get().with(&[("count", true)]).page(1, None).read_as::<Counted>()));
    let said = move || count.value().map(|count| counted(count.total, one, many));
    let file = move || csv_link(call.get());
    view! { <span class="muted count">{said}</span>{file} }.into_any()
}

/// `paged`, for a list that has come whole.
pub fn in_pages<T: Data>(items: Vec<T>, view: impl Fn(Vec<T>) -> AnyView + Send + Sync + 'static) -> AnyView {
    let number = RwSignal::new(1);
    let size = PAGE_DEFAULT as usize;
    let count = items.len();
    let next = Memo::new(move |_| (number.get() * size < count).then(String::new));
    let turn = move |onward: Option<String>| {
        number.update(|page| *page = if onward.is_some() { *page + 1 } else { *page - 1 })
    };
    let page = move || view(items.iter().skip((number.get() - 1) * size).take(size).cloned().collect());
    view! { {live(Box::new(page))} {pager(number.into(), next, Callback::new(turn))} }.into_any()
}

/// `turn` is given the next page's cursor, or none to go back.
pub fn pager(number: Signal<usize>, next: Memo<Option<String>>, turn: Callback<Option<String>>) -> AnyView {
    when(
        move || number.get() > 1 || next.read().is_some(),
        move || {
            view! {
                <div class="pager">
                    <span class="muted">{move || format!("Page {}", number.get())}</span>
                    <button type="button" class="button small" disabled=move || number.get() == 1 on:click=move |_| turn.run(None)>
                        "Previous"
                    </button>
                    <button type="button" class="button small" disabled=move || next.read().is_none() on:click=move |_| turn.run(next.get_untracked())>
                        "Next"
                    </button>
                </div>
            }
            .into_any()
        },
    )
}

/// The heading of a column of buttons. It is read out but not shown.
pub const ACTIONS: &str = "Actions";

/// Shows `if_empty` in place of a table with no rows. On a phone each row becomes a card.
pub fn table(headings: &'static [&'static str], rows: Vec<Vec<AnyView>>, if_empty: AnyView) -> AnyView {
    if rows.is_empty() {
        return if_empty;
    }
    let heading =
        |heading: &'static &'static str| view! { <th><span class:unseen=*heading == ACTIONS>{*heading}</span></th> };
    let row = |cells: Vec<AnyView>| {
        let cell = |(cell, heading): (AnyView, &'static &'static str)| view! { <td data-label=*heading>{cell}</td> };
        view! { <tr>{cells.into_iter().zip(headings).map(cell).collect_view()}</tr> }
    };
    view! {
        <table>
            <thead><tr>{headings.iter().map(heading).collect_view()}</tr></thead>
            <tbody>{rows.into_iter().map(row).collect_view()}</tbody>
        </table>
    }
    .into_any()
}

/// The buttons of a row, less those that are not on offer.
pub fn actions<const N: usize>(buttons: [Option<AnyView>; N]) -> AnyView {
    view! { <span class="actions">{buttons.into_iter().flatten().collect_view()}</span> }.into_any()
}

/// A plain list, one view a line.
pub fn lines(items: Vec<AnyView>) -> AnyView {
    keep_focus();
    view! { <ul class="lines">{items.into_iter().map(|item| view! { <li>{item}</li> }).collect_view()}</ul> }.into_any()
}
