//! A made-up company to try Orgtree on. Its people are marked as samples, and have no passwords.

use std::collections::BTreeMap;

use orgtree_core::{
    ids::OrgId,
    role::BuiltIn::{self, Admin, Editor, Viewer},
    wire::{NewGrant, NewOrg, NewResource, NewUser, Org},
};
use orgtree_logging::internal;
use orgtree_store as store;

use crate::{
    Actor, Result, accounts,
    kernel::{change::Confirmed, locks::Locks},
};

const ROOT: &str = "Sample Company";

/// Each org with its parent, parents first.
const ORGS: &[(&str, &str)] = &[
    ("Engineering", ROOT),
    ("Platform", "Engineering"),
    ("Mobile", "Engineering"),
    ("Data", "Engineering"),
    ("Analytics", "Data"),
    ("Machine Learning", "Data"),
    ("Sales", ROOT),
    ("Europe", "Sales"),
    ("Americas", "Sales"),
    ("Finance", ROOT),
    ("Payroll", "Finance"),
    ("Support", ROOT),
];

const PEOPLE: &[(&str, &[(BuiltIn, &str)])] = &[
    ("Amara Okafor", &[(Admin, "Engineering")]),
    ("Bruno Silva", &[(Editor, "Engineering"), (Viewer, "Finance")]),
    ("Chen Wei", &[(Editor, "Data")]),
    ("Dana Levi", &[(Viewer, "Engineering"), (Editor, "Analytics")]),
    ("Elif Demir", &[(Admin, "Finance")]),
    ("Farid Haddad", &[(Editor, "Finance")]),
    ("Greta Lindqvist", &[(Admin, "Sales"), (Viewer, "Support")]),
    ("Hiro Tanaka", &[(Editor, "Europe")]),
    ("Imani Brooks", &[(Viewer, ROOT)]),
    ("Jonas Weber", &[(Editor, "Support"), (Viewer, "Platform")]),
];

/// Name, type and owner.
const RESOURCES: &[(&str, &str, &str)] = &[
    ("Employee handbook", "document", ROOT),
    ("Architecture decisions", "document", "Engineering"),
    ("Production cluster", "cluster", "Platform"),
    ("Build pipeline", "pipeline", "Platform"),
    ("Mobile app", "repository", "Mobile"),
    ("Customer warehouse", "database", "Data"),
    ("Revenue dashboard", "dashboard", "Analytics"),
    ("Churn model", "model", "Machine Learning"),
    ("Price list", "document", "Sales"),
    ("European accounts", "database", "Europe"),
    ("Partner contracts", "document", "Americas"),
    ("Annual budget", "spreadsheet", "Finance"),
    ("Salary records", "database", "Payroll"),
    ("Help centre", "site", "Support"),
];

impl Actor {
    pub async fn create_sample(&self) -> Result<Org> {
        let mut work = self.write_with(&Locks::name("sample".into())).await?;
        work.caller.require_operator("create the sample company")?;
        let mut draft = work.draft();
        let mut users = Vec::new();
        for (name, _) in PEOPLE {
            // `.invalid` is reserved, so these can never be anyone's real address.
            let email = format!("{}@sample.invalid", name.to_lowercase().replace(' ', "."));
            let user = match store::principals::by_email(&mut draft.tx, &email).await? {
                Some(from_an_earlier_sample) if from_an_earlier_sample.email_verified => from_an_earlier_sample.who.id,
                _ => {
                    let name = format!("{name} (sample)").parse().map_err(internal)?;
                    let new = NewUser { email: email.parse().map_err(internal)?, name, key: None };
                    (accounts::operations::create(new).edits)(&mut draft).await?
                }
            };
            users.push(user);
        }

        let mut orgs = BTreeMap::<&str, OrgId>::new();
        for (name, parent) in [&(ROOT, "")].into_iter().chain(ORGS) {
            let new =
                NewOrg { parent_org_id: orgs.get(parent).copied(), name: name.parse().map_err(internal)?, key: None };
            orgs.insert(name, draft.create_org(new).await?);
        }
        let org = |name: &str| orgs.get(name).copied().ok_or_else(|| internal("the sample names an org that it lacks"));
        for ((_, roles), user) in PEOPLE.iter().zip(users) {
            for (role, at) in *roles {
                draft
                    .add_member(org(at)?, NewGrant { principal_id: user, role: (*role).into(), expires_at: None })
                    .await?;
            }
        }
        for (name, kind, owner) in RESOURCES {
            let name = name.parse().map_err(internal)?;
            let kind = kind.parse().map_err(internal)?;
            let new = NewResource {
                owner_org_id: None,
                name,
                r#type: Some(kind),
                key: None,
                attributes: None,
                parent_resource_id: None,
            };
            draft.create_resource(org(owner)?, new).await?;
        }
        draft.write(Confirmed::WithoutPreview).await?;
        work.commit_with_org(org(ROOT)?).await
    }
}
