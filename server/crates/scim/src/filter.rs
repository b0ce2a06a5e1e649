//! Filters, and whether a resource matches one.

use orgtree_core::time::Timestamp;
use serde_json::Value;

use crate::{
    json::Document,
    schema::{Attribute, AttributePath, Kind},
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Equals,
    Contains,
    StartsWith,
    EndsWith,
    Above,
    AtLeast,
    Below,
    AtMost,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Filter {
    All(Vec<Self>),
    Any(Vec<Self>),
    Not(Box<Self>),
    Present(AttributePath),
    /// The value is of the attribute's type.
    Compare(AttributePath, Operator, Value),
    /// One entry of the attribute matches.
    Within(AttributePath, Box<Self>),
}

/// Every value at the end of a chain, through any lists on the way.
fn values_at<'a>(within: &'a Document, chain: &[&Attribute]) -> Vec<&'a Value> {
    let Some((first, rest)) = chain.split_first() else { return Vec::new() };
    let found = within.get(first.name).into_iter();
    let entries = found.flat_map(|value| value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice));
    match rest {
        [] => entries.collect(),
        _ => entries.filter_map(Value::as_object).flat_map(|entry| values_at(entry, rest)).collect(),
    }
}

impl Operator {
    fn orders<T: Ord>(self, stored: T, asked: T) -> bool {
        match self {
            Self::Equals => stored == asked,
            Self::Above => stored > asked,
            Self::AtLeast => stored >= asked,
            Self::Below => stored < asked,
            Self::AtMost => stored <= asked,
            Self::Contains | Self::StartsWith | Self::EndsWith => false,
        }
    }

    fn holds_of_text(self, stored: &str, asked: &str) -> bool {
        match self {
            Self::Contains => stored.contains(asked),
            Self::StartsWith => stored.starts_with(asked),
            Self::EndsWith => stored.ends_with(asked),
            _ => self.orders(stored, asked),
        }
    }

    fn holds(self, kind: Kind, stored: &Value, asked: &Value) -> bool {
        let Some((stored_text, asked_text)) = stored.as_str().zip(asked.as_str()) else { return stored == asked };
        match kind {
            Kind::Text => self.holds_of_text(&stored_text.to_lowercase(), &asked_text.to_lowercase()),
            Kind::Time => self.orders(stored_text.parse::<Timestamp>().ok(), asked_text.parse().ok()),
            _ => self.holds_of_text(stored_text, asked_text),
        }
    }
}

fn dotted(chain: &AttributePath) -> String {
    Vec::from_iter(chain.iter().map(|attribute| attribute.name)).join(".")
}

impl Filter {
    pub fn matches(&self, document: &Document) -> bool {
        match self {
            Self::All(filters) => filters.iter().all(|filter| filter.matches(document)),
            Self::Any(filters) => filters.iter().any(|filter| filter.matches(document)),
            Self::Not(filter) => !filter.matches(document),
            Self::Present(chain) => values_at(document, chain).into_iter().any(|value| value != ""),
            Self::Compare(chain, operator, asked) => chain.last().is_some_and(|attribute| {
                values_at(document, chain).into_iter().any(|stored| operator.holds(attribute.kind, stored, asked))
            }),
            Self::Within(chain, filter) => {
                values_at(document, chain).into_iter().filter_map(Value::as_object).any(|entry| filter.matches(entry))
            }
        }
    }

    /// What every match has at a path such as `emails.value`, case apart. An index can narrow the search by it.
    pub fn requires(&self, path: &str) -> Option<&str> {
        match self {
            Self::All(filters) => filters.iter().find_map(|filter| filter.requires(path)),
            Self::Compare(chain, Operator::Equals, asked) if dotted(chain) == path => asked.as_str(),
            Self::Within(chain, filter) => filter.requires(path.strip_prefix(&dotted(chain))?.strip_prefix('.')?),
            _ => None,
        }
    }

    pub fn mentions(&self, name: &str) -> bool {
        match self {
            Self::All(filters) | Self::Any(filters) => filters.iter().any(|filter| filter.mentions(name)),
            Self::Not(filter) => filter.mentions(name),
            Self::Present(chain) | Self::Compare(chain, ..) | Self::Within(chain, _) => {
                chain.first().is_some_and(|attribute| attribute.name == name)
            }
        }
    }

    /// The least entry that matches, if the filter only says what some parts equal.
    pub fn minimal_match(&self) -> Option<Document> {
        match self {
            Self::All(filters) => filters.iter().try_fold(Document::new(), |mut all, filter| {
                all.extend(filter.minimal_match()?);
                Some(all)
            }),
            Self::Compare(chain, Operator::Equals, asked) => {
                Some(Document::from_iter([(dotted(chain), asked.clone())]))
            }
            _ => None,
        }
    }

    /// The values that it names, if it is `value eq "…"`, or several of those joined by `or`.
    pub fn named_values(&self) -> Option<Vec<&str>> {
        match self {
            Self::Any(filters) => Some(filters.iter().map(Self::named_values).collect::<Option<Vec<_>>>()?.concat()),
            Self::Compare(..) => self.requires("value").map(|value| vec![value]),
            _ => None,
        }
    }
}
