//! The attributes that are kept. Discovery, filters and patches all follow from these tables.

use crate::json::Document;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Text,
    /// Text in which case matters.
    Exact,
    Flag,
    Time,
    /// A URL, with what it leads to.
    Link(&'static str),
    Complex(&'static [Attribute]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attribute {
    pub name: &'static str,
    pub kind: Kind,
    pub is_list: bool,
    /// It is required, and unique in its directory.
    pub is_the_name: bool,
}

/// An attribute, after those that it is a part of.
pub type AttributePath = Vec<&'static Attribute>;

const fn one(name: &'static str, kind: Kind) -> Attribute {
    Attribute { name, kind, is_list: false, is_the_name: false }
}

const fn text(name: &'static str) -> Attribute {
    one(name, Kind::Text)
}

const fn list(name: &'static str, parts: &'static [Attribute]) -> Attribute {
    Attribute { is_list: true, ..one(name, Kind::Complex(parts)) }
}

const PRIMARY: Attribute = one("primary", Kind::Flag);
const CONTACT: &[Attribute] = &[text("value"), text("display"), text("type"), PRIMARY];
const NAME: &[Attribute] = &[
    text("formatted"),
    text("familyName"),
    text("givenName"),
    text("middleName"),
    text("honorificPrefix"),
    text("honorificSuffix"),
];
const ADDRESS: &[Attribute] = &[
    text("formatted"),
    text("streetAddress"),
    text("locality"),
    text("region"),
    text("postalCode"),
    text("country"),
    text("type"),
    PRIMARY,
];
const ENTERPRISE: &[Attribute] = &[
    text("employeeNumber"),
    text("costCenter"),
    text("organization"),
    text("division"),
    text("department"),
    one("manager", Kind::Complex(&[text("value")])),
];

/// What every resource has, and no schema lists. Only the first can be written.
static COMMON: [Attribute; 3] = [
    one("externalId", Kind::Exact),
    one("id", Kind::Exact),
    one(
        "meta",
        Kind::Complex(&[
            text("resourceType"),
            one("created", Kind::Time),
            one("lastModified", Kind::Time),
            text("location"),
        ]),
    ),
];

/// Standard attributes that directories send, and that are dropped.
const NOT_KEPT: [&str; 8] =
    ["schemas", "password", "groups", "roles", "entitlements", "ims", "photos", "x509Certificates"];

#[derive(Debug, PartialEq)]
pub struct ResourceType {
    pub name: &'static str,
    pub endpoint: &'static str,
    pub urn: &'static str,
    pub attributes: &'static [Attribute],
    /// In a resource it is one complex attribute, whose name is its URN.
    pub extension: Option<Attribute>,
}

pub static USER: ResourceType = ResourceType {
    name: "User",
    endpoint: "/Users",
    urn: "urn:ietf:params:scim:schemas:core:2.0:User",
    attributes: &[
        Attribute { is_the_name: true, ..text("userName") },
        one("name", Kind::Complex(NAME)),
        text("displayName"),
        text("nickName"),
        one("profileUrl", Kind::Link("external")),
        text("title"),
        text("userType"),
        text("preferredLanguage"),
        text("locale"),
        text("timezone"),
        one("active", Kind::Flag),
        list("emails", CONTACT),
        list("phoneNumbers", CONTACT),
        list("addresses", ADDRESS),
    ],
    extension: Some(one("urn:ietf:params:scim:schemas:extension:enterprise:2.0:User", Kind::Complex(ENTERPRISE))),
};

pub const MEMBERS: &str = "members";

pub static GROUP: ResourceType = ResourceType {
    name: "Group",
    endpoint: "/Groups",
    urn: "urn:ietf:params:scim:schemas:core:2.0:Group",
    attributes: &[
        Attribute { is_the_name: true, ..text("displayName") },
        list(MEMBERS, &[text("value"), one("$ref", Kind::Link("User"))]),
    ],
    extension: None,
};

pub static RESOURCE_TYPES: [&ResourceType; 2] = [&USER, &GROUP];

fn named(attributes: &'static [Attribute], name: &str) -> Option<&'static Attribute> {
    attributes.iter().find(|attribute| attribute.name.eq_ignore_ascii_case(name))
}

/// What follows a URN and its colon.
fn after<'a>(urn: &str, path: &'a str) -> Option<&'a str> {
    let (start, rest) = path.split_at_checked(urn.len())?;
    rest.strip_prefix(':').filter(|_| start.eq_ignore_ascii_case(urn))
}

impl Attribute {
    pub fn parts(&self) -> &'static [Self] {
        if let Kind::Complex(parts) = self.kind { parts } else { &[] }
    }

    pub fn part(&self, name: &str) -> Option<&'static Self> {
        named(self.parts(), name)
    }

    /// This attribute, and then the parts that a dotted path names.
    fn followed_by<'a>(&'static self, mut names: impl Iterator<Item = &'a str>) -> Option<AttributePath> {
        names.try_fold(vec![self], |mut chain, name| {
            chain.push(chain.last()?.part(name)?);
            Some(chain)
        })
    }

    pub fn is_read_only(&self) -> bool {
        ["id", "meta"].contains(&self.name)
    }
}

impl ResourceType {
    /// A path such as `name.givenName`, with or without its schema's URN.
    pub fn resolve(&'static self, path: &str) -> Option<AttributePath> {
        let extension = self.extension.as_ref();
        if let Some(whole) = extension.filter(|extension| extension.name.eq_ignore_ascii_case(path)) {
            return Some(vec![whole]);
        }
        if let Some(rest) = extension.and_then(|extension| after(extension.name, path)) {
            return extension?.followed_by(rest.split('.'));
        }
        let mut names = after(self.urn, path).unwrap_or(path).split('.');
        let first = names.next()?;
        match named(self.attributes, first).or(named(&COMMON, first)) {
            Some(attribute) => attribute.followed_by(names),
            // Entra may leave the URN off `manager`.
            None => extension?.followed_by(path.split('.')),
        }
    }

    /// Whether a path leads into something that is read-only or not kept, such as another schema. Writing it does nothing.
    pub fn ignores(&'static self, path: &str) -> bool {
        let path = path.split('[').next().unwrap_or_default();
        let own = after(self.urn, path).unwrap_or(path);
        let first = own.split('.').next().unwrap_or_default();
        let is_of_another_schema = own.contains(':') && self.resolve(path).is_none();
        is_of_another_schema
            || NOT_KEPT.iter().any(|name| name.eq_ignore_ascii_case(first))
            || named(&COMMON, first).is_some_and(Attribute::is_read_only)
    }

    pub fn urns_of(&self, document: &Document) -> Vec<&'static str> {
        let extension = self.extension.map(|extension| extension.name).filter(|urn| document.contains_key(*urn));
        [self.urn].into_iter().chain(extension).collect()
    }
}
