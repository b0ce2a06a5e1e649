//! A preview under review: who loses access, who gains it, and what else changes.

use orgtree_core::{role::RoleRef, text::listed};

use crate::prelude::*;

const CHANGES_A_PAGE: u32 = 100;

/// The preview that the user is looking at. It changes only when they change the request, or with a notice.
#[derive(Clone, Copy)]
pub struct Reviewed {
    call: Memo<Option<Call<Preview>>>,
    preview: Query<Preview>,
    /// Whether this replaced one that had gone stale.
    is_new: RwSignal<bool>,
    client: Client,
}

impl Reviewed {
    /// When `submit` is refused as stale, the fresh preview takes the old one's place.
    pub fn new(submit: Submit, call: impl Fn() -> Option<Call<Preview>> + Send + Sync + 'static) -> Self {
        let call = Memo::new(move |_| call());
        let preview = Query::steady(move || Some(call.get()?.page(CHANGES_A_PAGE, None)));
        let reviewed = Self { call, preview, is_new: RwSignal::new(false), client: Client::get() };
        Effect::new(move || {
            if let Some(fresh) = submit.error.get().and_then(|problem| problem.preview.clone()) {
                submit.error.set(None);
                reviewed.replace(fresh);
            }
        });
        reviewed
    }

    fn replace(self, fresh: Preview) {
        self.preview.state.set(Some(Ok(fresh)));
        self.is_new.set(true);
    }

    pub fn token(self) -> Option<String> {
        self.preview.value().map(|preview| preview.token)
    }

    pub fn is_blocked(self) -> bool {
        self.preview.loading.get() || self.preview.value().is_none_or(|preview| !preview.blockers.is_empty())
    }

    fn more(self, mut shown: Preview) {
        let Some(call) = self.call.get_untracked() else { return };
        self.client.send(call.clone().page(CHANGES_A_PAGE, shown.next_cursor.clone()), move |answer| match answer {
            _ if self.call.try_get_untracked() != Some(Some(call)) => {}
            Ok(next) if next.token == shown.token => {
                shown.changes.extend(next.changes);
                self.preview.state.set(Some(Ok(Preview { next_cursor: next.next_cursor, ..shown })));
            }
            _ => {
                self.is_new.set(answer.is_ok());
                self.preview.retry();
            }
        });
    }

    /// `verb` says what happens to the affected things, such as "moves".
    pub fn view(self, verb: &'static str) -> AnyView {
        let changed = move || {
            let text =
                "The impact changed while you were looking. Nothing was done. Check it again before you confirm.";
            self.is_new.get().then(|| alert(&Problem::new(Code::PreviewStale, text)))
        };
        let body = loaded(self.preview, move |preview| {
            let more = preview.next_cursor.is_some().then(|| {
                let shown = preview.clone();
                button("Show more people").small().on(move || self.more(shown.clone()))
            });
            let affected = Some(contents(preview.affected)).filter(|affected| !affected.is_empty());
            view! { {impact(&preview, more)} {affected.map(|affected| view! { <p class="muted">{format!("This {verb} {affected}.")}</p> })} }.into_any()
        });
        view! { {changed} <div class="stack impact" aria-live="polite" aria-busy=move || self.preview.loading.get().to_string()>{body}</div> }.into_any()
    }
}

/// `more` goes below the people.
pub fn impact(preview: &Preview, more: Option<AnyView>) -> AnyView {
    let Summary { gain, lose, change, hidden } = preview.summary;
    let warnings = |own: bool| {
        let chosen =
            preview.warnings.iter().filter(move |warning| (warning.code == WarningCode::MoverLosesAccess) == own);
        chosen.map(move |warning| notice(if own { "bad" } else { "warn" }, &warning.detail)).collect_view()
    };
    let groups = [
        (Visibility::Loses, "loses", "Loses access", lose),
        (Visibility::Gains, "gains", "Gains access", gain),
        (Visibility::Keeps, "keeps", "Role changes", change),
    ];
    let group = |(visibility, class, title, count): (Visibility, &'static str, &'static str, u64)| {
        let people = preview
            .changes
            .iter()
            .filter(|entry| entry.visibility == visibility)
            .map(|entry| change_line(entry, preview));
        part(class, title, count, people.collect())
    };
    let nobody = gain + lose + change + hidden == 0 && preview.blockers.is_empty() && preview.shares.is_empty();
    let unnamed = format!("Access also changes for {} whom you may not list.", counted(hidden, "person", "people"));
    let policies = [("Starts to apply", &preview.policies.gained), ("Stops applying", &preview.policies.lost)];
    let policies = policies.into_iter().flat_map(|(verb, policies)| {
        policies.iter().map(move |policy| view! { <span>{policy.describe()}</span> {badge(verb, "")} }.into_any())
    });
    let policies: Vec<AnyView> = policies.collect();
    let blockers =
        Vec::from_iter(preview.blockers.iter().map(|blocker| alert(&Problem::new(blocker.code, &blocker.detail))));
    view! {
        {warnings(true)}
        {groups.into_iter().map(group).collect_view()}
        {more.map(|more| view! { <div>{more}</div> })}
        {(hidden > 0).then(|| notice("warn", unnamed))}
        {nobody.then(|| notice("good", "Nobody gains or loses access."))}
        {part("", "Policies", policies.len() as u64, policies)}
        {part("", "Shared resources", preview.shares.len() as u64, preview.shares.iter().map(share_line).collect())}
        {warnings(false)}
        {(!blockers.is_empty()).then(|| view! { <div class="stack blockers">{blockers}</div> })}
    }
    .into_any()
}

fn part(class: &'static str, title: &'static str, count: u64, items: Vec<AnyView>) -> Option<AnyView> {
    let heading = view! { <h3>{title}{badge(orgtree_core::text::grouped(count), "")}</h3> };
    (count > 0).then(|| {
        view! { <section class=format!("part {class}") aria-label=title>{heading}{lines(items)}</section> }.into_any()
    })
}

fn change_line(change: &AccessChange, preview: &Preview) -> AnyView {
    let roles = |roles: &[RoleRef]| {
        // Each built-in role contains those before it, so only the strongest is worth naming.
        let strongest = roles.iter().filter(|role| matches!(role, RoleRef::BuiltIn(_))).max();
        let named = roles.iter().filter(|role| matches!(role, RoleRef::Custom(_)) || Some(*role) == strongest);
        listed(named.filter_map(|role| preview.role_names.get(&role.to_string())))
    };
    let (before, after) = (roles(&change.roles_before), roles(&change.roles_after));
    let abilities = |lead: &str, permissions: &Permissions| {
        (!permissions.is_empty())
            .then(|| format!("{lead} {}.", listed(permissions.iter().map(|permission| permission.phrase()))))
    };
    let detail = [abilities("Can no longer", &change.lost), abilities("Can now", &change.gained)];
    let detail = Vec::from_iter(detail.into_iter().flatten()).join(" ");
    let shown = |roles: String| if roles.is_empty() { muted("No access") } else { badge(roles, "") };
    // Where the roles do not tell the story, as under a policy, the abilities do.
    let explained = change.visibility == Visibility::Keeps || before == after;
    view! {
        {person(&change.principal, None)}
        <span class="shift" title=detail.clone()>{shown(before)}{icon(Icon::Arrow)}<span class="unseen">"becomes"</span>{shown(after)}</span>
        {explained.then(|| view! { <span class="hint detail">{detail}</span> })}
    }
    .into_any()
}

fn share_line(share: &ShareChange) -> AnyView {
    let names = |lead: &str, people: &[PrincipalRef]| {
        (!people.is_empty()).then(|| format!("{lead} {}.", listed(people.iter().map(|who| &who.name))))
    };
    let others = (share.hidden > 0)
        .then(|| format!("Changes for {} whom you may not list.", counted(share.hidden, "person", "people")));
    let detail =
        Vec::from_iter([names("Lost by", &share.lose), names("Gained by", &share.gain), others].into_iter().flatten())
            .join(" ");
    let name = share.resource.as_ref().map_or("A resource that you cannot see", |resource| &resource.name).to_owned();
    view! { <span><span class="name">{name}</span><span class="hint">{detail}</span></span> }.into_any()
}
