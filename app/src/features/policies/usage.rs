//! Usage against quotas, and billing.

use orgtree_core::text::grouped;

use crate::base::*;

fn meter(label: String, used: u64, cap: Option<u32>, is_limited_above: bool) -> AnyView {
    let above = if is_limited_above { "within a quota that is set further up" } else { "no limit" };
    let figure = cap.map_or_else(
        || format!("{}, {above}", grouped(used)),
        |cap| {
            format!(
                "{} of {}{}",
                grouped(used),
                grouped(cap.into()),
                if is_limited_above { format!(", and {above}") } else { String::new() }
            )
        },
    );
    let bar = cap.map(|cap| {
        let cap = f64::from(cap).max(1.0);
        view! { <meter aria-label=label.clone() value=used max=cap low=cap * 0.8 high=cap - 0.5 optimum="0" /> }
    });
    view! { <div class="meter"><span class="name">{label.clone()}</span><span class="muted">{figure}</span>{bar}</div> }
        .into_any()
}

pub fn usage(org: Memo<Org>) -> AnyView {
    let session = Session::get();
    let id = org.read_untracked().id;
    let usage = loaded(Query::new(move || Some(api::usage(id))), move |usage| {
        let org = org.get();
        let refusal = match session.at_parent(&org) {
            Some(held) => (!held.has(&Permission::OrgUpdate)).then_some("A quota is set by an admin of the org above."),
            None => (!session.me.read().operator).then_some("The quota of a whole organisation is set by an operator."),
        };
        let quota = Quota { max_resources: usage.max_resources, max_orgs: usage.max_orgs };
        let set = button("Set quota")
            .unless(refusal.map(|why| Problem::new(Code::Forbidden, why)))
            .opens(with(&(id, quota), quota_form));
        let mut meters = vec![
            meter("Resources".into(), usage.resources, usage.max_resources, usage.resources_limited_above),
            meter("Orgs".into(), usage.orgs, usage.max_orgs, usage.orgs_limited_above),
        ];
        for QuotaAbove { org, used, quota } in usage.above {
            meters.extend(
                quota
                    .max_resources
                    .map(|cap| meter(format!("Resources in all of {}", org.name), used.resources, Some(cap), false)),
            );
            meters.extend(
                quota.max_orgs.map(|cap| meter(format!("Orgs in all of {}", org.name), used.orgs, Some(cap), false)),
            );
        }
        let payer = usage
            .billing_org_id
            .zip(usage.billing_org_name)
            .map_or_else(|| muted("An org that you cannot see"), |(id, name)| org_link(id, &name, Tab::Usage));
        let change =
            org.can(Permission::OrgUpdate).then(|| button("Change billing org").opens(with(&org, billing_form)));
        view! {
            {section("Usage", "This org and everything below it, without the trash.", set, view! { <div class="cards">{meters}</div> }.into_any())}
            {section("Billing", "Orgs below inherit the billing org. It gives nobody access.", change, facts(vec![("Billed to", payer)]))}
        }
        .into_any()
    });
    view! { {usage} {when(move || org.read().can(Permission::AuditRead), move || report(id))} }.into_any()
}

fn report(org: OrgId) -> AnyView {
    let rows = loaded(Query::new(move || Some(api::billing(org))), |report| {
        let row = |name: AnyView, orgs, resources| vec![name, grouped(orgs).into_any(), grouped(resources).into_any()];
        let total = (report.lines.len() > 1)
            .then(|| row(view! { <span class="name">"Total"</span> }.into_any(), report.orgs, report.resources));
        let name = |org: Option<OrgRef>| {
            org.map_or_else(|| muted("An org that you cannot see"), |org| org_link(org.id, &org.name, Tab::Usage))
        };
        let rows =
            report.lines.into_iter().map(|line| row(name(line.org), line.orgs, line.resources)).chain(total).collect();
        table(
            &["From", "Orgs", "Resources"],
            rows,
            muted("Nothing is billed to this org. Any org can choose it under Change billing org."),
        )
    });
    section("Billed to this org", "", (), rows)
}

fn quota_form((org, quota): (OrgId, Quota)) -> AnyView {
    let submit = Submit::new();
    let [resources, orgs] =
        [quota.max_resources, quota.max_orgs].map(|cap| text(cap.map(|cap| cap.to_string()).unwrap_or_default()));
    let cap = |label: &str, value: Text| match value.get().trim() {
        "" => Ok(None),
        number => number.parse().map(Some).map_err(|_| Problem::invalid(label, "must be a whole number, 0 or more")),
    };
    let request = move || {
        Ok(api::set_quota(
            org,
            Quota { max_resources: cap("Most resources", resources)?, max_orgs: cap("Most orgs", orgs)? },
        ))
    };
    view! {
        <Dialog title="Set quota">
            <Form submit verb="Save" send=move || submit.save(request, |_| "Saved the quota.".into())>
                <Field label="Most resources" value=resources kind="number" optional=true hint="Leave empty for no limit." />
                <Field label="Most orgs" value=orgs kind="number" optional=true hint="This org counts as one." />
            </Form>
        </Dialog>
    }
    .into_any()
}

fn billing_form(org: Org) -> AnyView {
    let submit = Submit::new();
    let Org { id, version, .. } = org;
    let inherits = RwSignal::new(false);
    let payer = RwSignal::new(None::<Org>);
    let request = move || {
        let billing = if inherits.get() { None } else { Some(chosen("a billing org", payer.get())?.id) };
        Ok(api::update_org(id, OrgPatch { billing_org_id: Some(billing), ..OrgPatch::default() }).if_unchanged(version))
    };
    view! {
        <Dialog title=format!("Billing org of {}", org.name)>
            <Form submit verb="Save" send=move || submit.save(request, |_| "Saved the billing org.".into())>
                {choice(None, "Inherit it from above".into(), String::new(), inherits.into(), move |on| inherits.set(on))}
                {when(move || !inherits.get(), move || org_picker("Billing org", None).in_tree_of(id).field(payer))}
            </Form>
        </Dialog>
    }
    .into_any()
}
