//! The UI's URLs. The active org, its tab and its filters are all in them.

use std::str::FromStr;

use leptos::prelude::*;
use leptos_router::{
    NavigateOptions,
    hooks::{use_location, use_navigate},
    params::ParamsMap,
};

use orgtree_core::{ids::*, role::RoleRef, time::Timestamp, wire::*};

use super::{
    api::{client::Client, snapshot::Outcome},
    focus_claim::FocusClaim,
    reactions::react,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tab {
    Resources,
    Members,
    People,
    Person(PrincipalId),
    Groups,
    Group(PrincipalId),
    ServiceAccounts,
    ServiceAccount(PrincipalId),
    Roles,
    Role(RoleRef),
    Chart,
    Policies,
    Plans,
    Audit,
    AccessChanges,
    Settings,
    Usage,
    Files,
    Directory,
    Trash,
}

/// The parameter for the past time that a page is about.
pub const AS_OF: &str = "asOf";

const TABS: [(Tab, &str); 16] = [
    (Tab::Resources, ""),
    (Tab::Members, "/members"),
    (Tab::People, "/people"),
    (Tab::Groups, "/groups"),
    (Tab::ServiceAccounts, "/service-accounts"),
    (Tab::Roles, "/roles"),
    (Tab::Chart, "/chart"),
    (Tab::Policies, "/policies"),
    (Tab::Plans, "/plans"),
    (Tab::Audit, "/audit"),
    (Tab::AccessChanges, "/access-changes"),
    (Tab::Settings, "/settings"),
    (Tab::Usage, "/usage"),
    (Tab::Files, "/import"),
    (Tab::Directory, "/directory"),
    (Tab::Trash, "/trash"),
];

impl Tab {
    /// For the page of one person, group, service account or role: the list that it is on.
    pub fn list(self) -> Self {
        match self {
            Self::Person(_) => Self::People,
            Self::Group(_) => Self::Groups,
            Self::ServiceAccount(_) => Self::ServiceAccounts,
            Self::Role(_) => Self::Roles,
            list => list,
        }
    }

    fn at(path: &str) -> Option<Self> {
        let list = |path: &str| TABS.iter().find(|(_, known)| *known == path).map(|(tab, _)| *tab);
        let entry = || {
            let (path, id) = path.rsplit_once('/')?;
            match list(path)? {
                Self::People => id.parse().ok().map(Self::Person),
                Self::Groups => id.parse().ok().map(Self::Group),
                Self::ServiceAccounts => id.parse().ok().map(Self::ServiceAccount),
                Self::Roles => id.parse().ok().map(Self::Role),
                _ => None,
            }
        };
        list(path).or_else(entry)
    }
}

pub fn org_url(org: OrgId, tab: Tab) -> String {
    let list = TABS.iter().find(|(known, _)| *known == tab.list()).map_or("", |(_, path)| path);
    match tab {
        Tab::Person(id) | Tab::Group(id) | Tab::ServiceAccount(id) => format!("/orgs/{org}{list}/{id}"),
        Tab::Role(id) => format!("/orgs/{org}{list}/{id}"),
        _ => format!("/orgs/{org}{list}"),
    }
}

/// A resource's details, beside an org's resources or those shared with the user.
pub fn resource_url(org: Option<OrgId>, resource: ResourceId) -> String {
    format!("{}?resource={resource}", org.map_or_else(|| "/shared".into(), |org| org_url(org, Tab::Resources)))
}

pub fn resource_url_as_of(org: OrgId, resource: ResourceId, time: Timestamp) -> String {
    format!("{}&{AS_OF}={time}", resource_url(Some(org), resource))
}

pub fn plan_url(plan: PlanId) -> String {
    format!("/plans/{plan}")
}

pub fn anyone_url(who: PrincipalId) -> String {
    format!("/people/{who}")
}

/// The page of what someone holds in an org's subtree.
pub fn holder_url(org: OrgId, who: &PrincipalRef) -> String {
    let tab = match who.kind {
        PrincipalKind::User => Tab::Person(who.id),
        PrincipalKind::Group => Tab::Group(who.id),
        PrincipalKind::ServiceAccount => Tab::ServiceAccount(who.id),
    };
    org_url(org, tab)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Screen {
    Home,
    NewRoot,
    Org(OrgId, Tab),
    /// Leads to what a person, group or service account holds, wherever that is.
    Anyone(PrincipalId),
    Plans,
    /// While it is open, the tree is its draft. The parameter `org` is the org that is selected there.
    Plan(PlanId),
    Shared,
    Account,
    Users,
    WholeAudit,
    Setup,
    Recover,
    Invitation,
    SsoFailed,
    GroupsUnknown,
    Unknown,
}

impl Screen {
    fn at(path: &str) -> Self {
        match path.trim_end_matches('/') {
            "" | "/orgs" => Self::Home,
            "/new" => Self::NewRoot,
            "/plans" => Self::Plans,
            "/shared" => Self::Shared,
            "/account" => Self::Account,
            "/users" => Self::Users,
            "/audit" => Self::WholeAudit,
            "/setup" => Self::Setup,
            "/recover" => Self::Recover,
            "/invitation" => Self::Invitation,
            SSO_FAILED => Self::SsoFailed,
            SSO_GROUPS_UNKNOWN => Self::GroupsUnknown,
            other => {
                let anyone = || other.strip_prefix("/people/")?.parse().ok().map(Self::Anyone);
                let plan = || other.strip_prefix("/plans/")?.parse().ok().map(Self::Plan);
                Self::of_org(other).or_else(anyone).or_else(plan).unwrap_or(Self::Unknown)
            }
        }
    }

    fn of_org(path: &str) -> Option<Self> {
        let path = path.strip_prefix("/orgs/")?;
        let (id, rest) = path.split_at_checked(path.find('/').unwrap_or(path.len()))?;
        Some(Self::Org(id.parse().ok()?, Tab::at(rest)?))
    }

    /// Whether it is shown without signing in.
    pub fn is_public(&self) -> bool {
        matches!(self, Self::Setup | Self::Recover | Self::Invitation | Self::SsoFailed | Self::GroupsUnknown)
    }
}

/// Where the browser is, and how to go elsewhere.
#[derive(Clone, Copy)]
pub struct Here {
    pub screen: Memo<Screen>,
    /// Made as the URL last changed, for what the new page gives the keyboard once it has loaded.
    pub focus_claim: Memo<FocusClaim>,
    path: Memo<String>,
    query: Memo<ParamsMap>,
    navigate: Callback<(String, bool)>,
}

impl Here {
    pub fn provide() -> Self {
        let location = use_location();
        let navigate = use_navigate();
        let navigate =
            move |(url, replace): (String, bool)| navigate(&url, NavigateOptions { replace, ..Default::default() });
        let focus_claim = Memo::new(move |_| {
            location.pathname.track();
            location.query.track();
            FocusClaim::now()
        });
        // A memo waits to be read, and by then the user may have moved on.
        react(move || focus_claim.with(|_| ()));
        let here = Self {
            focus_claim,
            screen: Memo::new(move |_| Screen::at(&location.pathname.read())),
            path: location.pathname,
            query: location.query,
            navigate: Callback::new(navigate),
        };
        provide_context(here);
        here
    }

    pub fn get() -> Self {
        expect_context()
    }

    pub fn go(self, url: String) {
        self.navigate.run((url, false));
    }

    /// Goes there without adding to the history.
    pub fn replace(self, url: String) {
        self.navigate.run((url, true));
    }

    /// `replace`, also while the page is rendered on the server.
    pub fn redirect(self, url: String) {
        Client::get().set_outcome(Outcome::Redirect(url.clone()));
        react(move || self.replace(url.clone()));
    }

    /// A query parameter; empty when absent.
    pub fn param(self, name: &'static str) -> Memo<String> {
        Memo::new(move |_| self.query.read().get(name).unwrap_or_default())
    }

    /// A query parameter, if it is there and makes sense.
    pub fn parsed<T: FromStr + PartialEq + Send + Sync + 'static>(self, name: &'static str) -> Memo<Option<T>> {
        Memo::new(move |_| self.query.read().get_str(name)?.parse().ok())
    }

    /// Goes to this URL with one parameter set or removed.
    pub fn set(self, name: &'static str, value: Option<impl ToString>) {
        self.go(untrack(|| self.with(name, &value.map(|value| value.to_string()).unwrap_or_default())));
    }

    /// This URL with one parameter set, or removed if `value` is empty.
    pub fn with(self, name: &'static str, value: &str) -> String {
        self.with_all(&[(name, value)])
    }

    pub fn with_all(self, changes: &[(&str, &str)]) -> String {
        let kept = self.query.get().into_iter().filter(|(key, _)| changes.iter().all(|(name, _)| key != name));
        let set = changes
            .iter()
            .filter(|(_, value)| !value.is_empty())
            .map(|(name, value)| ((*name).into(), (*value).into()));
        let pairs: Vec<(String, String)> = kept.map(|(key, value)| (key.into_owned(), value)).chain(set).collect();
        let query = serde_urlencoded::to_string(pairs).unwrap_or_default();
        if query.is_empty() { self.path.get() } else { format!("{}?{query}", self.path.read()) }
    }

    /// Another org, on the tab that is open now, and at the same past time.
    pub fn same_tab_of(self, org: OrgId) -> String {
        let past = || self.query.read().get_str(AS_OF)?.parse::<Timestamp>().ok();
        match self.screen.get() {
            Screen::Org(_, tab @ (Tab::Members | Tab::Files)) => {
                org_url(org, tab) + &past().map(|at| format!("?{AS_OF}={at}")).unwrap_or_default()
            }
            Screen::Org(_, tab) => org_url(org, tab.list()),
            Screen::Plan(plan) => format!("{}?org={org}", plan_url(plan)),
            _ => org_url(org, Tab::Resources),
        }
    }
}
