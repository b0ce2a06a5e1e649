//! Small things to read: notices, times and facts.

use orgtree_core::text::listed;

use super::{api::snapshot::Outcome, *};

pub fn badge(text: impl Into<String>, tone: &'static str) -> AnyView {
    view! { <span class=format!("badge {tone}")>{bidi_safe(text)}</span> }.into_any()
}

pub fn muted(text: impl Into<String>) -> AnyView {
    view! { <span class="muted">{bidi_safe(text)}</span> }.into_any()
}

pub fn paragraph(class: &'static str, text: impl Into<String>) -> AnyView {
    view! { <p class=class>{bidi_safe(text)}</p> }.into_any()
}

pub fn block(class: &'static str, parts: Vec<AnyView>) -> AnyView {
    view! { <div class=class>{parts}</div> }.into_any()
}

/// A quieter line, to go below another.
pub fn aside(text: impl Into<String>) -> AnyView {
    view! { <span class="hint">{bidi_safe(text)}</span> }.into_any()
}

/// A name or a statement, with a quieter line below it.
pub fn name_with_note(name: &str, note: &str) -> AnyView {
    view! { <span><span class="name">{bidi_safe(name)}</span>{aside(note)}</span> }.into_any()
}

/// Takes the keyboard as it appears, and so is scrolled to and read out.
pub fn focused(content: AnyView) -> AnyView {
    focused_by(content, |element| drop(element.focus()))
}

/// `focused`, for part of a page. Unlike a dialog, a page leaves the user other things to do while it loads.
pub fn focused_on_arrival(content: AnyView) -> AnyView {
    let here = Here::get();
    focused_by(content, move |element| focus_on_arrival(element, here))
}

fn focused_by(content: AnyView, focus: impl FnOnce(&web_sys::HtmlElement) + 'static) -> AnyView {
    let element = NodeRef::<html::Div>::new();
    element.on_load(|element| request_animation_frame(move || focus(&element)));
    view! { <div class="focused" node_ref=element tabindex="-1">{content}</div> }.into_any()
}

/// Those that are there, one after another.
pub fn sentences<const N: usize>(sentences: [Option<String>; N]) -> String {
    Vec::from_iter(sentences.into_iter().flatten()).join(" ")
}

/// What permissions let someone do, to follow "can".
pub fn abilities(permissions: &Permissions) -> String {
    listed(permissions.iter().map(|permission| permission.phrase()))
}

pub fn link(href: String, text: impl Into<String>) -> AnyView {
    view! { <a href=href>{bidi_safe(text)}</a> }.into_any()
}

pub fn notice(tone: &'static str, text: impl Into<String>) -> AnyView {
    let mark = if tone == "good" { Icon::Check } else { Icon::Alert };
    view! { <p class=format!("notice {tone}")>{icon(mark)}<span>{bidi_safe(text)}</span></p> }.into_any()
}

pub fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

pub fn contents(counts: Counts) -> String {
    let parts = [(counts.orgs, "org", "orgs"), (counts.resources, "resource", "resources")];
    listed(parts.iter().filter(|(count, ..)| *count > 0).map(|(count, one, many)| counted(*count, one, many)))
}

/// Pairs of a term and its value.
pub fn facts(rows: Vec<(&'static str, AnyView)>) -> AnyView {
    let rows = rows.into_iter().map(|(term, value)| view! { <div><dt>{term}</dt><dd>{value}</dd></div> });
    view! { <dl class="facts">{rows.collect_view()}</dl> }.into_any()
}

/// A heading with its actions, a line of explanation, and content.
pub fn section(
    title: &'static str,
    about: impl Into<String>,
    actions: impl IntoView + 'static,
    body: AnyView,
) -> AnyView {
    fn view(title: &'static str, about: String, actions: AnyView, body: AnyView) -> AnyView {
        view! {
            <section class="section" aria-label=title>
                <header>
                    <div><h2>{title}</h2>{(!about.is_empty()).then(|| paragraph("muted", about))}</div>
                    <div class="actions">{actions}</div>
                </header>
                {body}
            </section>
        }
        .into_any()
    }
    view(title, about.into(), actions.into_view().into_any(), body)
}

/// A screen that is not an org's.
pub fn screen(title: &'static str, body: impl IntoView + 'static) -> AnyView {
    page_title(move || title.into());
    view! { <header class="page-head"><h1>{title}</h1></header> <div class="page-body">{body}</div> }.into_any()
}

pub fn not_found(why: &str) -> AnyView {
    Client::get().set_outcome(Outcome::NotFound);
    screen("Not found", view! { <p>{why.to_owned()}</p> <p><a href="/">"Go to your orgs"</a></p> })
}
