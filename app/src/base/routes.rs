//! The UI's URLs. The active org, its tab and its filters are all in them.

use leptos::prelude::*;
use leptos_router::{
    NavigateOptions,
    hooks::{use_location, use_navigate},
    params::ParamsMap,
};

use orgtree_core::{ids::*, wire::*};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tab {
    Resources,
    Members,
    Person(PrincipalId),
    Groups,
    ServiceAccounts,
    Roles,
    Chart,
    Policies,
    Audit,
    Settings,
    Usage,
    Files,
    Trash,
}

const TABS: [(Tab, &str); 12] = [
    (Tab::Resources, ""),
    (Tab::Members, "/members"),
    (Tab::Groups, "/groups"),
    (Tab::ServiceAccounts, "/service-accounts"),
    (Tab::Roles, "/roles"),
    (Tab::Chart, "/chart"),
    (Tab::Policies, "/policies"),
    (Tab::Audit, "/audit"),
    (Tab::Settings, "/settings"),
    (Tab::Usage, "/usage"),
    (Tab::Files, "/import"),
    (Tab::Trash, "/trash"),
];

pub fn org_url(org: OrgId, tab: Tab) -> String {
    match tab {
        Tab::Person(person) => format!("/orgs/{org}/people/{person}"),
        _ => format!("/orgs/{org}{}", TABS.iter().find(|(known, _)| *known == tab).map_or("", |(_, path)| path)),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Screen {
    Home,
    NewRoot,
    Org(OrgId, Tab),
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
            "/shared" => Self::Shared,
            "/account" => Self::Account,
            "/users" => Self::Users,
            "/audit" => Self::WholeAudit,
            "/setup" => Self::Setup,
            "/recover" => Self::Recover,
            "/invitation" => Self::Invitation,
            SSO_FAILED => Self::SsoFailed,
            SSO_GROUPS_UNKNOWN => Self::GroupsUnknown,
            other => Self::of_org(other).unwrap_or(Self::Unknown),
        }
    }

    fn of_org(path: &str) -> Option<Self> {
        let path = path.strip_prefix("/orgs/")?;
        let (id, rest) = path.split_at_checked(path.find('/').unwrap_or(path.len()))?;
        let tab = match rest.strip_prefix("/people/") {
            Some(person) => Tab::Person(person.parse().ok()?),
            None => TABS.iter().find(|(_, known)| *known == rest)?.0,
        };
        Some(Self::Org(id.parse().ok()?, tab))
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
    path: Memo<String>,
    query: Memo<ParamsMap>,
    navigate: Callback<(String, bool)>,
}

impl Here {
    pub fn provide() -> Self {
        let (location, navigate) = (use_location(), use_navigate());
        let navigate =
            move |(url, replace): (String, bool)| navigate(&url, NavigateOptions { replace, ..Default::default() });
        let here = Self {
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

    /// A query parameter; empty when absent.
    pub fn param(self, name: &'static str) -> Memo<String> {
        Memo::new(move |_| self.query.read().get(name).unwrap_or_default())
    }

    /// This URL with one parameter set, or removed if `value` is empty.
    pub fn with(self, name: &'static str, value: &str) -> String {
        let kept =
            self.query.get().into_iter().filter(|(key, _)| key != name).map(|(key, value)| (key.into_owned(), value));
        let pairs: Vec<(String, String)> =
            kept.chain((!value.is_empty()).then(|| (name.into(), value.into()))).collect();
        let query = serde_urlencoded::to_string(pairs).unwrap_or_default();
        if query.is_empty() { self.path.get() } else { format!("{}?{query}", self.path.read()) }
    }

    /// Another org, on the tab that is open now.
    pub fn same_tab_of(self, org: OrgId) -> String {
        match self.screen.get() {
            Screen::Org(_, Tab::Person(_)) => org_url(org, Tab::Members),
            Screen::Org(_, tab) => org_url(org, tab),
            _ => org_url(org, Tab::Resources),
        }
    }
}
