//! Removing all that someone holds in a subtree, and ending what they leave behind.

use std::sync::Arc;

use super::list_counts;
use crate::{
    base::*,
    features::changes::{Change, When},
};

/// What their page shows that would go.
fn removable(holdings: &Holdings) -> String {
    let Holdings { principal, grants, groups, shares, invitations, .. } = holdings;
    let own_grants = grants.iter().filter(|grant| !grant.inherited && grant.principal.id == principal.id);
    list_counts([
        (own_grants.count() as u64, "role", "roles"),
        (groups.iter().filter(|entry| !entry.inherited).count() as u64, "group membership", "group memberships"),
        (shares.len() as u64, "share", "shares"),
        (invitations.len() as u64, "open invitation", "open invitations"),
    ])
}

/// What goes with the removal.
#[derive(Clone, Copy)]
struct Endings {
    /// The preview of the removal alone, which says what is left behind.
    left: Query<Preview>,
    when: When,
    tokens: RwSignal<bool>,
    exemptions: RwSignal<bool>,
    plans: RwSignal<bool>,
    account: RwSignal<bool>,
}

impl Endings {
    /// Each with its box and its label.
    fn on_offer(self) -> Vec<(LeftBehind, RwSignal<bool>, String, &'static str)> {
        let Some(left) = self.left.value() else { return Vec::new() };
        // They may make more before a later date.
        let has_tokens = self.when.is_later.get() || left.tokens.iter().any(|token| token.is_managed);
        let is_exempt = left.remains.iter().any(|held| held.policy.is_some() && held.group.is_none());
        let hold = format!("Hold the {} that they have scheduled", counted(left.plans, "plan", "plans"));
        let offers = [
            has_tokens.then(|| {
                (
                    LeftBehind::Tokens,
                    self.tokens,
                    "Revoke the tokens that they made".into(),
                    "Those of service accounts here. An application that uses one stops working.",
                )
            }),
            is_exempt.then(|| {
                (
                    LeftBehind::Exemptions,
                    self.exemptions,
                    "End their exemptions".into(),
                    "From the deny policies here and below that you manage.",
                )
            }),
            (left.plans > 0).then_some((
                LeftBehind::Plans,
                self.plans,
                hold,
                "Otherwise each is held only when it is due.",
            )),
        ];
        offers.into_iter().flatten().collect()
    }

    /// Empty until it is known what can be ended.
    fn operations(self, org: OrgId, who: PrincipalId) -> Vec<Operation> {
        let ticked = self.on_offer().into_iter().filter(|(_, is_on, ..)| is_on.get()).map(|(kind, ..)| kind);
        let removal = Operation::remove_person(org.into(), who, &Vec::from_iter(ticked));
        let deactivation = self.account.get().then_some(Operation::UpdateUser { user_id: who, active: false });
        [removal].into_iter().chain(deactivation).filter(|_| self.left.state.read().is_some()).collect()
    }

    fn view(self, who: &PrincipalRef) -> AnyView {
        let me = Session::get().me.get_untracked();
        let boxes = move || {
            Vec::from_iter(self.on_offer().into_iter().map(|(_, is_on, label, about)| tick(label, about, is_on)))
        };
        let may_deactivate = me.operator && me.id != who.id && who.kind == PrincipalKind::User && who.active;
        let about = "They can no longer sign in, and their roles in every tree give nothing.";
        let account = may_deactivate.then(|| tick("Deactivate their account".into(), about, self.account));
        view! { <div class="choices">{boxes}{account}</div> }.into_any()
    }
}

pub fn dialog((org, holdings): (OrgRef, Holdings)) -> AnyView {
    let what = removable(&holdings);
    let who = holdings.principal;

    let here = Here::get();
    let name = &who.name;
    let place = &org.name;
    let about = match what.is_empty() {
        true => format!("This removes anything that {name} still holds in the trash of {place}."),
        false => format!("This removes {what} in {place} and below it, and anything that {name} holds in its trash."),
    };
    let (id, person) = (org.id, who.id);
    let operations = vec![Operation::RemovePerson { org_id: id.into(), principal_id: person }];
    let alone = api::preview_plan(PlanRequest { operations, ..PlanRequest::default() }).page(1, None);
    let [tokens, exemptions, plans, account] = [true, true, false, false].map(RwSignal::new);
    let left = Query::without_refresh(move || Some(alone.clone()));
    let endings = Endings { left, when: When::new(id), tokens, exemptions, plans, account };
    let title = format!("Remove {name} from {place}");
    let fields = endings.view(&who);
    let form = Change::following("Remove all", Arc::new(move || endings.operations(id, person)))
        .now_or_later(endings.when, title.clone())
        .danger()
        .about(about)
        .done(format!("Removed what {name} was given in {place}."))
        .then(move |preview| {
            // Otherwise this page stays, to show what remains and where it comes from.
            if preview.remains.is_empty() {
                here.go(org_url(org.id, if who.kind == PrincipalKind::Group { Tab::Groups } else { Tab::People }));
            }
        })
        .form(Some(fields), None);
    view! { <Dialog title wide=true>{form}</Dialog> }.into_any()
}
