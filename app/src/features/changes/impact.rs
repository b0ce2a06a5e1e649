//! A preview in words: who loses access, who gains it, and what else changes.

use orgtree_core::text::grouped;

use super::{
    entries::{Affected, Answered},
    people::{SECTIONS, Source, Tense, section},
};
use crate::base::*;

/// Enough that most sections can be searched and paged without asking again.
pub const FIRST_PEOPLE: u32 = 100;

/// For a preview that follows the data. `call` asks for more of it, and `outdated` for a new one.
pub fn current_impact(preview: &Preview, call: Call<Answered>, outdated: Callback<()>) -> AnyView {
    impact_of(preview, Some(Source { call, token: preview.token.clone(), outdated }))
}

/// Who gained and lost access, by the answer to a question about the past.
pub fn past_impact(call: impl Fn() -> Option<Call<Affected>> + Send + Sync + 'static) -> AnyView {
    let call = Memo::new(move |_| call());
    let query = Query::without_refresh(move || Some(call.get()?.page(FIRST_PEOPLE, None)));
    let outdated = Callback::new(move |()| query.retry());
    let body = loaded(query, move |first| {
        let source =
            call.get_untracked().map(|call| Source { call: call.read_as(), token: first.token.clone(), outdated });
        let people = counted(first.summary.hidden, "person", "people");
        let unnamed = format!(
            "This is not all. Access also changed in orgs whose log or members you may not read: for {people} not named \
            here, and perhaps for those who are. An export leaves that out too."
        );
        let mut views = vec![match is_nobody(&first.summary) {
            true => notice("good", "Nobody gained or lost access."),
            false => figures(&first.summary, Tense::Past),
        }];
        views.extend(SECTIONS.iter().filter_map(|which| section(which, &first, source.clone(), Tense::Past)));
        views.extend((first.summary.hidden > 0).then(|| notice("warn", unnamed)));
        views.extend(expiries("Given another end", &first));
        views.extend(list("", "Invitations withdrawn", &first.invitations, first.more_invitations, |it| {
            let place = it.org.as_ref().map(|org| format!(" in {}", org.name)).unwrap_or_default();
            name_with_note(&it.email, &format!("To be {}{place}", it.role_name))
        }));
        views.into_any()
    });
    view! { <div class="stack impact" aria-busy=move || query.loading.get().to_string()>{body}</div> }.into_any()
}

pub(super) fn impact_of(preview: &Preview, source: Option<Source>) -> AnyView {
    let (grave, warnings): (Vec<_>, Vec<_>) = preview.warnings.iter().partition(|warning| {
        matches!(warning.code, WarningCode::MoverLosesAccess | WarningCode::CannotRestore | WarningCode::RestoredEmpty)
    });
    let hidden = preview.summary.hidden;
    let unnamed = format!("Access also changes for {} whom you may not list.", counted(hidden, "person", "people"));

    let mut views: Vec<AnyView> = grave.iter().map(|warning| notice("bad", &warning.detail)).collect();
    views.extend(totals(preview));
    let first = Affected::from(preview);
    views.extend(expiries("Ends at another time", &first));
    views.extend(list("keeps", "Access that remains", &preview.remains, preview.more_remains, remaining));
    views.extend(list("keeps", "Tokens that go on working", &preview.tokens, preview.more_tokens, token));
    views.extend(list("keeps", "Cannot come back", &preview.left_out, preview.more_left_out, |why| {
        name_with_note(why, "")
    }));
    views.extend(SECTIONS.iter().filter_map(|which| section(which, &first, source.clone(), Tense::Ahead)));

    views.extend((hidden > 0).then(|| notice("warn", unnamed)));
    views.extend(policies(&preview.policies));
    views.extend(list("", "Shared resources", &preview.shares, preview.more_shares, share));
    // The list of what is left out says all that its warning does.
    let warnings = warnings.iter().filter(|warning| warning.code != WarningCode::LeftOut);
    views.extend(warnings.map(|warning| notice("warn", &warning.detail)));
    if !preview.blockers.is_empty() {
        let alerts = preview.blockers.iter().map(|blocker| alert(&api::blocker_in_words(blocker)));
        views.push(block("stack blockers", alerts.collect()));
    }
    views.into_any()
}

fn is_nobody(summary: &Summary) -> bool {
    summary.gain + summary.lose + summary.change + summary.hidden == 0
}

fn expiries(title: &'static str, page: &Affected) -> Option<AnyView> {
    list("keeps", title, &page.expiries, page.more_expiries, |expiry| {
        let longer = expiry.lasts_longer.then(|| badge("Lasts longer", "bad"));
        view! { {name_with_note(&expiry.detail, "")}{longer} }.into_any()
    })
}

fn totals(preview: &Preview) -> Option<AnyView> {
    if is_nobody(&preview.summary) {
        let is_harmless = preview.blockers.is_empty() && preview.shares.is_empty();
        let tone = if preview.remains.is_empty() && preview.expiries.is_empty() { "good" } else { "" };
        let said = if preview.expiries.is_empty() {
            "Nobody gains or loses access."
        } else {
            "Nobody gains or loses access today."
        };
        return is_harmless.then(|| notice(tone, said));
    }
    Some(figures(&preview.summary, Tense::Ahead))
}

fn figures(summary: &Summary, tense: Tense) -> AnyView {
    let total = SECTIONS.iter().map(|which| {
        let count = which.count(summary);
        let (one, many) = if tense == Tense::Past { (which.past.1, which.past.1) } else { which.total };
        view! {
            <li class=if count == 0 { "" } else { which.class }>
                <strong>{grouped(count)}</strong>
                {format!(" {}", if count == 1 { one } else { many })}
            </li>
        }
    });
    let under_headings: u64 = SECTIONS.iter().map(|which| which.count(summary)).sum();
    let overlap = (under_headings > summary.gain + summary.lose + summary.change)
        .then(|| paragraph("hint", "Someone whose access changes in several ways is under each heading that applies."));
    view! { <ul class="totals" aria-label="Totals">{total.collect_view()}</ul> {overlap} }.into_any()
}

/// A titled part of the impact. `tools` go beside the title.
pub(super) fn part(class: &str, title: &'static str, count: u64, tools: Vec<AnyView>, body: AnyView) -> AnyView {
    view! {
        <section class=format!("part {class}") aria-label=title>
            <header><h3>{title}{badge(grouped(count), "")}</h3>{tools}</header>
            {body}
        </section>
    }
    .into_any()
}

/// A part for a list that the server cuts short, with `more` left off.
fn list<T>(class: &str, title: &'static str, items: &[T], more: u64, line: fn(&T) -> AnyView) -> Option<AnyView> {
    let rest = (more > 0).then(|| muted(format!("And {} more.", grouped(more))));
    let count = items.len() as u64 + more;
    (count > 0).then(|| part(class, title, count, Vec::new(), lines(items.iter().map(line).chain(rest).collect())))
}

fn remaining(held: &Remaining) -> AnyView {
    let advice = match (&held.group, &held.org) {
        (None, _) if held.policy.is_some() => {
            "It would count again if they were given a role. It is ended in the policy.".into()
        }
        (Some(group), _) => format!("To end it, take them out of the group {}.", group.name),
        (None, Some(org)) => format!("To end it, remove them from {} too.", org.name),
        (None, None) => "To end it, ask someone who manages members there.".into(),
    };
    name_with_note(&held.detail, &advice)
}

fn token(token: &LeftToken) -> AnyView {
    let advice = match token.is_managed {
        true => format!("It acts as {}{}.", token.holder.name, until(token.expires_at)),
        false => format!("It acts as {}. Ask someone who manages that account to revoke it.", token.holder.name),
    };
    name_with_note(&token.name, &advice)
}

fn policies(changes: &PolicyChanges) -> Option<AnyView> {
    let gained = changes.gained.iter().map(|policy| (policy, "Starts to apply"));
    let all = Vec::from_iter(gained.chain(changes.lost.iter().map(|policy| (policy, "Stops applying"))));
    list("", "Policies", &all, 0, |(policy, verb)| {
        vec![name_with_note(&policy.describe(), ""), badge(*verb, "")].into_any()
    })
}

fn share(share: &ShareChange) -> AnyView {
    const NAMED: usize = 5;
    let names = |lead: &'static str, people: &[PrincipalRef], more: u64| {
        let rest = people.len().saturating_sub(NAMED) as u64 + more;
        let rest = (rest > 0).then(|| counted(rest, "other", "others"));
        (!people.is_empty()).then(|| view! { {lead}{people_listed(people.iter().take(NAMED), rest)}". " })
    };
    let others = (share.hidden > 0)
        .then(|| format!("Changes for {} whom you may not list.", counted(share.hidden, "person", "people")));
    let name = share.resource.as_ref().map_or("A resource that you cannot see", |resource| &resource.name);
    let (lost, gained) =
        (names("Lost by ", &share.lose, share.more_lose), names("Gained by ", &share.gain, share.more_gain));
    view! { <span><span class="name">{bidi_safe(name)}</span><span class="hint">{lost}{gained}{others}</span></span> }
        .into_any()
}
