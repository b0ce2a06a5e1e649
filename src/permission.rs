//! Permissions, and sets of them.

use std::{collections::BTreeSet, fmt, str::FromStr};

use crate::{
    limits::{WORD_CHARS, bounded},
    text::Invalid,
};

macro_rules! permissions {
    ($($variant:ident = $name:literal, $phrase:literal;)*) => {
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Permission {
            $($variant,)*
            /// `resource:*`: every one of the application's own actions, named yet or not.
            AnyAction,
            /// One of the application's own actions: `approve` in `resource:approve`.
            Action(String),
        }

        enum Bit { $($variant,)* }

        impl Permission {
            pub const BUILT_IN: &[Self] = &[$(Self::$variant,)*];

            fn bit(&self) -> u32 {
                match self {
                    $(Self::$variant => 1 << Bit::$variant as u32,)*
                    Self::AnyAction | Self::Action(_) => 0,
                }
            }

            /// What it lets someone do, to follow "can".
            pub fn phrase(&self) -> String {
                match self {
                    $(Self::$variant => $phrase.into(),)*
                    Self::AnyAction => "use every custom action".into(),
                    Self::Action(action) => format!("use the action “{action}”"),
                }
            }
        }

        impl fmt::Display for Permission {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Self::$variant => f.write_str($name),)*
                    Self::AnyAction => f.write_str(ANY_ACTION),
                    Self::Action(action) => write!(f, "resource:{action}"),
                }
            }
        }

        impl FromStr for Permission {
            type Err = Invalid;

            fn from_str(text: &str) -> Result<Self, Invalid> {
                match text {
                    $($name => Ok(Self::$variant),)*
                    ANY_ACTION => Ok(Self::AnyAction),
                    _ => custom_action(text).map(Self::Action),
                }
            }
        }
    };
}

permissions! {
    OrgRead = "org:read", "see orgs";
    MemberRead = "member:read", "see members";
    ResourceRead = "resource:read", "see resources";
    ResourceCreate = "resource:create", "create resources";
    ResourceUpdate = "resource:update", "edit resources";
    ResourceDelete = "resource:delete", "delete resources";
    ResourceMove = "resource:move", "move resources";
    ResourceShare = "resource:share", "share resources";
    OrgCreate = "org:create", "create sub-orgs";
    OrgUpdate = "org:update", "edit orgs";
    OrgMove = "org:move", "move sub-orgs";
    OrgDelete = "org:delete", "delete sub-orgs";
    MemberManage = "member:manage", "manage members";
    AuditRead = "audit:read", "read the audit log";
    RoleManage = "role:manage", "manage roles";
    PolicyManage = "policy:manage", "manage policies";
}

as_text!(Permission);

const ANY_ACTION: &str = "resource:*";
const ANY_ACTION_EXCEPT: &str = "resource:* except ";

fn custom_action(text: &str) -> Result<String, Invalid> {
    let is_word = |action: &&str| {
        (1..=WORD_CHARS).contains(&action.len())
            && action.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.'))
    };
    text.strip_prefix("resource:").filter(is_word).map(str::to_owned).ok_or_else(|| {
        Invalid::new(format!(
            "must be a built-in permission such as org:read, or \"resource:\" and an action of up to {WORD_CHARS} \
             letters, digits, dots, dashes and underscores"
        ))
    })
}

/// A set of permissions. It can be infinite: an admin holds every custom action, less any that a policy denies.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Permissions {
    built_in: u32,
    /// Whether the set has the custom actions that `actions` does not name.
    other_actions: bool,
    /// The custom actions for which the opposite of `other_actions` holds.
    actions: BTreeSet<String>,
}

impl Permissions {
    /// Those that act on an existing resource.
    pub fn on_resources() -> Self {
        use Permission::*;
        [ResourceRead, ResourceUpdate, ResourceDelete, ResourceMove, ResourceShare, AnyAction].into()
    }

    /// Those that a share can carry.
    pub fn shareable() -> Self {
        Self::on_resources().less(&[Permission::ResourceMove, Permission::ResourceShare].into())
    }

    /// Those that a policy can deny.
    pub fn deniable() -> Self {
        Self::on_resources().with(&[Permission::ResourceCreate].into())
    }

    pub fn has(&self, permission: &Permission) -> bool {
        match permission {
            Permission::AnyAction => self.other_actions && self.actions.is_empty(),
            Permission::Action(action) => self.has_action(action),
            built_in => self.built_in & built_in.bit() != 0,
        }
    }

    fn has_action(&self, action: &str) -> bool {
        self.other_actions != self.actions.contains(action)
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn covers(&self, other: &Self) -> bool {
        other.less(self).is_empty()
    }

    /// Whether the set has any part of `permission`. This differs from `has` only for `resource:*`.
    pub fn touches(&self, permission: &Permission) -> bool {
        !self.within(&[permission.clone()].into()).is_empty()
    }

    pub fn with(&self, other: &Self) -> Self {
        self.combine(other, |mine, theirs| mine | theirs)
    }

    pub fn within(&self, other: &Self) -> Self {
        self.combine(other, |mine, theirs| mine & theirs)
    }

    pub fn less(&self, other: &Self) -> Self {
        self.combine(other, |mine, theirs| mine & !theirs)
    }

    fn combine(&self, other: &Self, bits: impl Fn(u32, u32) -> u32) -> Self {
        let holds = |mine: bool, theirs: bool| bits(mine.into(), theirs.into()) & 1 == 1;
        let other_actions = holds(self.other_actions, other.other_actions);
        let differs = |action: &&String| holds(self.has_action(action), other.has_action(action)) != other_actions;
        Self {
            built_in: bits(self.built_in, other.built_in),
            other_actions,
            actions: self.actions.union(&other.actions).filter(differs).cloned().collect(),
        }
    }

    /// The custom actions that the set mentions, as held or as excepted.
    pub fn named_actions(&self) -> impl Iterator<Item = Permission> + '_ {
        self.actions.iter().cloned().map(Permission::Action)
    }

    /// The members in a fixed order, with `AnyAction` standing for all, or all but some, custom actions.
    pub fn iter(&self) -> impl Iterator<Item = Permission> + '_ {
        let built_in = Permission::BUILT_IN.iter().filter(|permission| self.has(permission)).cloned();
        let named = self.named_actions().filter(|_| !self.other_actions);
        built_in.chain(self.other_actions.then_some(Permission::AnyAction)).chain(named)
    }

    /// The set as it is sent and stored. Exceptions are part of the wildcard's own entry, so that a client which
    /// does not know them never mistakes it for `resource:*`.
    pub fn names(&self) -> Vec<String> {
        let name = |permission: Permission| match permission {
            Permission::AnyAction if !self.actions.is_empty() => {
                format!("{ANY_ACTION_EXCEPT}{}", Vec::from_iter(self.actions.iter().map(String::as_str)).join(","))
            }
            other => other.to_string(),
        };
        self.iter().map(name).collect()
    }

    fn from_name(name: &str) -> Result<Self, Invalid> {
        let Some(excepted) = name.strip_prefix(ANY_ACTION_EXCEPT) else { return Ok([name.parse()?].into()) };
        let actions = excepted.split(',').map(|action| custom_action(&format!("resource:{action}")));
        Ok(Self { built_in: 0, other_actions: true, actions: actions.collect::<Result<_, _>>()? })
    }
}

impl FromIterator<Permission> for Permissions {
    fn from_iter<I: IntoIterator<Item = Permission>>(permissions: I) -> Self {
        let mut set = Self::default();
        for permission in permissions {
            match permission {
                Permission::AnyAction => set.other_actions = true,
                Permission::Action(action) => drop(set.actions.insert(action)),
                built_in => set.built_in |= built_in.bit(),
            }
        }
        if set.other_actions {
            set.actions.clear();
        }
        set
    }
}

impl<const N: usize> From<[Permission; N]> for Permissions {
    fn from(permissions: [Permission; N]) -> Self {
        permissions.into_iter().collect()
    }
}

impl std::iter::Sum for Permissions {
    fn sum<I: Iterator<Item = Self>>(sets: I) -> Self {
        sets.fold(Self::default(), |all, set| all.with(&set))
    }
}

impl serde::Serialize for Permissions {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.names().serialize(serializer)
    }
}

impl<'de> serde::Deserialize<'de> for Permissions {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let names: Vec<String> = bounded(deserializer)?;
        names.iter().map(|name| Self::from_name(name).map_err(serde::de::Error::custom)).sum()
    }
}

#[cfg(feature = "openapi")]
impl utoipa::PartialSchema for Permissions {
    fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
        utoipa::openapi::ArrayBuilder::new().items(Permission::schema()).into()
    }
}

#[cfg(feature = "openapi")]
impl utoipa::ToSchema for Permissions {}

/// What someone has at an org.
#[derive(Clone, Copy, Debug)]
pub struct Standing<'a> {
    /// What their roles give.
    pub granted: &'a Permissions,
    /// What is left of that after deny policies.
    pub effective: &'a Permissions,
}
