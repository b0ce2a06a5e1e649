//! Which resources a request asks for, and which of their attributes.

use orgtree_core::limits::PAGE_MAX;
use serde_json::{Value, json};

use crate::{
    fault::{Fault, Outcome},
    filter::Filter,
    json::{Document, field},
    parser,
    schema::{Attribute, AttributePath, ResourceType},
};

const DEFAULT_COUNT: usize = 100;

/// `attributes` and `excludedAttributes`.
#[derive(Default)]
pub struct Shape {
    only: Vec<String>,
    without: Vec<String>,
}

impl Shape {
    /// `asked` is a query string as an object, or the body of a search.
    pub fn of(asked: &Value) -> Self {
        let paths = |name: &str| {
            let given = field(asked, name).into_iter();
            let given = given.flat_map(|value| value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice));
            let paths = given.filter_map(Value::as_str).flat_map(|text| text.split(',')).map(str::trim);
            paths.filter(|path| !path.is_empty()).map(String::from).collect()
        };
        Self { only: paths("attributes"), without: paths("excludedAttributes") }
    }

    pub fn on(&self, kind: &'static ResourceType) -> Projection {
        let chains = |paths: &[String]| {
            let mut chains = Vec::<AttributePath>::new();
            for chain in paths.iter().filter_map(|path| kind.resolve(path)) {
                if !chains.contains(&chain) {
                    chains.push(chain);
                }
            }
            chains
        };
        Projection { only: (!self.only.is_empty()).then(|| chains(&self.only)), without: chains(&self.without) }
    }
}

/// A [`Shape`], for one type of resource.
pub struct Projection {
    only: Option<Vec<AttributePath>>,
    without: Vec<AttributePath>,
}

/// What follows `name` in each chain that starts with it.
fn paths_below<'a>(chains: &[&'a [&'static Attribute]], name: &str) -> Vec<&'a [&'static Attribute]> {
    chains
        .iter()
        .filter_map(|chain| chain.split_first())
        .filter(|(first, _)| first.name == name)
        .map(|(_, rest)| rest)
        .collect()
}

/// Keeps what the chains lead to, or all but that. Returns whether anything is left.
fn prune(value: &mut Value, chains: &[&[&'static Attribute]], keeps: bool) -> bool {
    if chains.is_empty() || chains.iter().any(|chain| chain.is_empty()) {
        return chains.is_empty() != keeps;
    }
    match value {
        Value::Array(entries) => {
            entries.retain_mut(|entry| prune(entry, chains, keeps));
            !entries.is_empty()
        }
        Value::Object(fields) => {
            fields.retain(|name, value| prune(value, &paths_below(chains, name), keeps));
            !fields.is_empty()
        }
        _ => !keeps,
    }
}

impl Projection {
    pub fn asks_for(&self, name: &str) -> bool {
        self.only.iter().flatten().any(|chain| chain.first().is_some_and(|first| first.name == name))
    }

    pub fn shows(&self, name: &str) -> bool {
        let is_excluded = self.without.iter().any(|chain| matches!(chain.as_slice(), [only] if only.name == name));
        (self.only.is_none() || self.asks_for(name)) && !is_excluded
    }

    pub fn applied_to(&self, mut document: Document) -> Value {
        for (chains, keeps) in self.only.iter().map(|only| (only, true)).chain([(&self.without, false)]) {
            let chains = Vec::from_iter(chains.iter().map(Vec::as_slice));
            document.retain(|name, value| {
                ["id", "schemas"].contains(&name.as_str()) || prune(value, &paths_below(&chains, name), keeps)
            });
        }
        document.into()
    }
}

pub struct Search {
    filter: Option<String>,
    pub shape: Shape,
    pub page: Pager,
}

impl Search {
    /// `asked` is as for [`Shape::of`]. Numbers out of range count as the nearest in range, as the RFC says.
    pub fn of(asked: &Value) -> Outcome<Self> {
        let number = |name: &str| {
            let read = |value: &Value| value.as_i64().or_else(|| value.as_str()?.parse().ok());
            let wrong = || Fault::invalid_value(format!("{name} must be a whole number."));
            let number = field(asked, name).map(|value| read(value).ok_or_else(wrong)).transpose()?;
            Outcome::Ok(number.map(|number| usize::try_from(number).unwrap_or(0)))
        };
        let filter = field(asked, "filter").map(|filter| filter.as_str().map(String::from));
        let filter = filter.map(|it| it.ok_or_else(|| Fault::new("invalidFilter", "The filter must be a string.")));
        let skipped = number("startIndex")?.unwrap_or(1).saturating_sub(1);
        let size = number("count")?.unwrap_or(DEFAULT_COUNT).min(PAGE_MAX as usize);
        Ok(Self {
            filter: filter.transpose()?,
            shape: Shape::of(asked),
            page: Pager { skipped, size, total: 0, taken: Vec::new() },
        })
    }

    /// The types to search, each with the filter. One that lacks an attribute of the filter is left out, unless all do.
    pub fn among(&self, kinds: &[&'static ResourceType]) -> Outcome<Vec<(&'static ResourceType, Option<Filter>)>> {
        let read = |kind: &&'static ResourceType| {
            Ok((*kind, self.filter.as_deref().map(|it| parser::filter(kind, it)).transpose()?))
        };
        let (fitting, others): (Vec<Outcome<_>>, Vec<_>) = kinds.iter().map(read).partition(Result::is_ok);
        if fitting.is_empty() { others } else { fitting }.into_iter().collect()
    }
}

/// Counts the matches as they go by, and keeps those of one page.
pub struct Pager {
    skipped: usize,
    size: usize,
    total: usize,
    taken: Vec<Value>,
}

impl Pager {
    /// How many of the next matches come before the page, and how many after those are on it.
    pub fn wanted(&self) -> (usize, usize) {
        (self.skipped.saturating_sub(self.total), self.size - self.taken.len())
    }

    pub fn wants_the_next(&self) -> bool {
        matches!(self.wanted(), (0, 1..))
    }

    pub fn count(&mut self, matches: usize, on_the_page: impl IntoIterator<Item = Value>) {
        self.total += matches;
        self.taken.extend(on_the_page);
    }

    pub fn answer(self) -> Value {
        list(self.taken, self.total, self.skipped + 1)
    }
}

pub fn list(resources: Vec<Value>, total: usize, start: usize) -> Value {
    json!({
        "schemas": ["urn:ietf:params:scim:api:messages:2.0:ListResponse"],
        "totalResults": total,
        "startIndex": start,
        "itemsPerPage": resources.len(),
        "Resources": resources,
    })
}
