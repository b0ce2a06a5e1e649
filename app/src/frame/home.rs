//! Where `/` leads, and the first-run page.

use crate::{
    base::*,
    features::{orgs, resources},
};

pub fn home() -> AnyView {
    let here = Here::get();
    let me = Session::get().me;
    let roots = Query::new(|| Some(api::orgs(OrgFilter { roots: Some(true), ..OrgFilter::default() }).page(1, None)));
    loaded(roots, move |roots| match roots.items.first() {
        Some(first) => {
            here.redirect(org_url(first.id, Tab::Resources));
            spinner()
        }
        None if !me.read().grants.is_empty() && !me.read_untracked().operator => untrack(resources::all_readable),
        None if me.read_untracked().operator => untrack(|| choices("Welcome to Orgtree")),
        None => untrack(|| {
            let nothing =
                empty("You are not in any org yet", "Ask an administrator for an invitation link, then open it.");
            view! { {resources::shared_with_me()} <div class="page-body">{nothing}{orgs::deleted_roots()}</div> }
                .into_any()
        }),
    })
}

pub fn new_root() -> AnyView {
    match Session::get().me.read_untracked().operator {
        true => choices("New organisation"),
        false => not_found("Only an operator can create an organisation."),
    }
}

fn root_named(name: Text) -> Result<WriteCall<Org>, Problem> {
    Ok(api::create_org(NewOrg { parent_org_id: None, name: parsed("Name", name)?, key: None }))
}

fn choices(title: &'static str) -> AnyView {
    let here = Here::get();
    let name = text("");
    let open = move |org: Org| here.go(org_url(org.id, Tab::Resources));
    let blank = Submit::new();
    let sample = Submit::new();
    let create = move || blank.save_then(|| root_named(name), silently, open);
    let importing = Submit::new();
    let import_name = text("");
    let import = move || {
        importing.save_then(|| root_named(import_name), silently, move |org| here.go(org_url(org.id, Tab::Files)))
    };
    let body = view! {
        <p class="muted">"An organisation is the top of a tree. You will be its owner, and roles flow down from there."</p>
        <div class="cards">
            <section class="card">
                <h2>"Start empty"</h2>
                <Form submit=blank verb="Create organisation" send=create inline=true>
                    <Field label="Organisation name" value=name />
                </Form>
            </section>
            <section class="card">
                <h2>"Import an org chart"</h2>
                <Form submit=importing verb="Continue to the file" send=import inline=true>
                    <Field label="Name for the top" value=import_name hint="Next, drop in a CSV, Excel or JSON file." />
                </Form>
            </section>
            <section class="card">
                <h2>"Try a sample company"</h2>
                <Form submit=sample verb="Create sample company" send=move || sample.save_then(|| Ok(api::create_sample()), silently, open) inline=true>
                    <p>"Made-up teams, people and resources. Open Engineering, drag Data onto Finance, and see who gains and loses access."</p>
                </Form>
            </section>
        </div>
        {orgs::deleted_roots()}
    };
    screen(title, body)
}
