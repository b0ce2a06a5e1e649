//! Which of a document's lists holds the rows, and which lists inside a row hold its children.

use std::collections::{BTreeMap, BTreeSet};

use orgtree_core::{
    limits::IMPORT_COLUMNS,
    problem::Problem,
    text::listed,
    wire::{ImportKind, ImportOptions},
};
use serde_json::value::RawValue;

use super::values::{Field, fields, holds_objects, is_list, is_object, items, objects};
use crate::model::{
    Result,
    problems::quoted,
    table::{Alternative, Ambiguity, too_many},
    words::{CHILDREN, KEY, LEVEL, NAME, ORG, PARENT, PATH, Words},
};

/// Lists of an org's people and other things.
const NOT_ORGS: &str = "members employees people staff users contacts managers owners addresses locations links tags \
    labels roles positions attributes resources parents ancestors identifiers names history errors";
const MAX_LISTS: usize = 100;
const LISTS_OFFERED: usize = 6;

fn is_about_orgs(name: &str) -> bool {
    [name, name.trim_end_matches('s')]
        .iter()
        .any(|name| [CHILDREN, ORG, LEVEL].iter().any(|list| Words::of(name).has(list)))
}

/// The fields that the objects of one list have.
#[derive(Default)]
struct Kind {
    scalars: BTreeSet<String>,
    /// With those that are empty or `null`.
    lists: BTreeSet<String>,
    /// The objects inside a row that this list was found in, such as `properties`.
    wrappers: BTreeSet<String>,
    has_text: bool,
}

/// What the rows of a list look like, and what the lists inside them do, by name.
#[derive(Default)]
pub struct ListShapes {
    top: Kind,
    inner: BTreeMap<String, Kind>,
}

impl ListShapes {
    pub fn of(rows: &[&RawValue]) -> Result<Self> {
        let mut list_shapes = Self::default();
        let mut open: Vec<(Option<String>, &RawValue)> = rows.iter().map(|value| (None, *value)).collect();
        while let Some((list, value)) = open.pop() {
            for object in items(value)?.into_iter().filter(|item| is_object(item)) {
                for field in fields(object)? {
                    list_shapes.note(list.as_deref(), &field)?;
                    if holds_objects(field.value) && !Words::of(&field.path).has(NOT_ORGS) {
                        let kind = list_shapes.inner.entry(field.name().into()).or_default();
                        kind.wrappers.extend(field.wrapper().map(String::from));
                        open.push((Some(field.name().into()), field.value));
                    }
                }
            }
        }
        Ok(list_shapes)
    }

    fn note(&mut self, list: Option<&str>, field: &Field) -> Result<()> {
        if self.inner.len() > MAX_LISTS {
            return Err(too_many(MAX_LISTS, "kinds of list"));
        }
        let kind = list.and_then(|list| self.inner.get_mut(list)).unwrap_or(&mut self.top);
        kind.has_text |= field.value.get().starts_with('"');
        let names =
            if is_list(field.value) || field.value.get() == "null" { &mut kind.lists } else { &mut kind.scalars };
        if !names.contains(field.name()) && names.len() < IMPORT_COLUMNS {
            names.insert(field.name().into());
        }
        Ok(())
    }

    /// Whether its objects have a list of the same name again, as only a tree's do.
    fn recurs(&self, list: &str) -> bool {
        self.inner.get(list).is_some_and(|kind| kind.lists.contains(list))
    }

    fn is_tree(&self) -> bool {
        self.inner.keys().any(|list| self.recurs(list))
    }

    /// The lists that hold children, and a question if others might.
    pub fn children(&self, options: &ImportOptions) -> (Vec<String>, Option<Ambiguity>) {
        if let Some(given) = &options.children {
            return (given.split(',').map(|name| name.trim().into()).collect(), None);
        }
        let is_like_top = |kind: &Kind| kind.scalars == self.top.scalars;
        let is_sure = |(name, kind): &(&String, &Kind)| {
            kind.lists.iter().any(|list| self.recurs(list))
                || is_about_orgs(name)
                || (self.inner.len() == 1 && is_like_top(kind))
        };
        let (sure, rest): (Vec<_>, Vec<_>) = self.inner.iter().partition(is_sure);
        let sure: Vec<String> = sure.into_iter().map(|(name, _)| name.clone()).collect();
        // Beside a tree, or beside a field for the parent, a list of things with other fields is no part of the tree.
        let has_structure = self.is_tree() || self.top.scalars.iter().any(|name| Words::of(name).has(PARENT));
        let unsure = rest.into_iter().filter(|(_, kind)| !has_structure || is_like_top(kind));
        let unsure: Vec<String> = unsure.map(|(name, _)| name.clone()).collect();
        if unsure.is_empty() || options.kind.unwrap_or_default() != ImportKind::Orgs {
            return (sure, None);
        }
        let alternative = |more: &[String]| {
            let lists = [sure.as_slice(), more].concat();
            let description = match lists.as_slice() {
                [] => "No list inside an org holds orgs.".into(),
                lists => format!("Children are in {}.", listed(lists.iter().map(|list| quoted(list)))),
            };
            Alternative { description, options: ImportOptions { children: Some(lists.join(",")), ..options.clone() } }
        };
        let singly = unsure.chunks(1).filter(|_| unsure.len() > 1).take(LISTS_OFFERED - 2);
        let alternatives = [unsure.as_slice(), &[]].into_iter().chain(singly).map(alternative).collect();
        let question =
            format!("{} could hold orgs or something else. Say which.", listed(unsure.iter().map(|list| quoted(list))));
        (sure, Some(Ambiguity { line: 1, question, alternatives }))
    }

    /// The objects inside a row that hold its children. Their other fields are the row's own.
    pub fn wrappers(&self, children: &[String]) -> BTreeSet<String> {
        children.iter().filter_map(|list| self.inner.get(list)).flat_map(|kind| kind.wrappers.clone()).collect()
    }
}

/// The rows of a document.
pub struct Chosen<'a> {
    pub rows: &'a RawValue,
    pub unread: Vec<String>,
    pub doubt: Option<Ambiguity>,
}

struct Candidate<'a> {
    field: &'a Field<'a>,
    list_shapes: ListShapes,
    score: u32,
}

impl<'a> Candidate<'a> {
    fn new(field: &'a Field<'a>, kind: ImportKind) -> Result<Self> {
        let list_shapes = ListShapes::of(&[field.value])?;
        let has = |list| list_shapes.top.scalars.iter().any(|name| Words::of(name).has(list));
        let score = match kind {
            ImportKind::Members => 1 + u32::from(field.value.get().contains('@')),
            ImportKind::Resources => 1,
            ImportKind::Orgs if Words::of(&field.path).has(NOT_ORGS) => 0,
            ImportKind::Orgs => {
                let is_tree =
                    list_shapes.is_tree() || list_shapes.top.lists.contains(field.name()) || has(PARENT) || has(PATH);
                1 + 2 * u32::from(is_tree) + u32::from(is_about_orgs(field.name()))
            }
        };
        // Numbers alone name nothing.
        let score = score * u32::from(list_shapes.top.has_text);
        Ok(Self { field, list_shapes, score })
    }

    /// Whether the object around this list is an org like those in it, and not an envelope.
    fn is_inside_an_org(&self, around: &[Field]) -> bool {
        let name = self.field.name();
        let kind = &self.list_shapes.top;
        let own = || {
            around.iter().filter(|field| {
                !is_list(field.value) && field.wrapper().is_none_or(|wrapper| Some(wrapper) == self.field.wrapper())
            })
        };
        let shared: Vec<&str> = own().map(Field::name).filter(|name| kind.scalars.contains(*name)).collect();
        let has = |list| kind.scalars.iter().any(|name| Words::of(name).has(list));
        let is_named = |name: &str| Words::of(name).has(NAME);
        let is_children = kind.lists.contains(name) || Words::of(name).has(CHILDREN);
        match is_children {
            true => {
                shared.iter().any(|name| !has(NAME) || is_named(name) || Words::of(name).has(KEY))
                    || own().any(|field| is_named(field.name()))
            }
            false if has(PARENT) => false,
            false if has(NAME) => shared.iter().any(|name| is_named(name)),
            false => 2 * shared.len() > kind.scalars.len(),
        }
    }
}

/// Looks inside an envelope such as `{"count": 2, "data": […]}`. An org with children is not an envelope.
pub fn choose<'a>(document: &'a RawValue, options: &ImportOptions) -> Result<Chosen<'a>> {
    let around = fields(document)?;
    let lists: Vec<&Field> = around.iter().filter(|field| holds_objects(field.value)).take(MAX_LISTS).collect();
    let chosen = |path: &str, doubt| {
        let rows = around.iter().find(|field| field.path == path).map_or(document, |field| field.value);
        let unread = lists.iter().map(|field| field.path.clone()).filter(|other| other != path).collect();
        Chosen { rows, unread, doubt }
    };
    if let Some(given) = options.list.as_deref().filter(|given| !given.is_empty()) {
        let known = listed(lists.iter().map(|field| quoted(&field.path)));
        return match lists.iter().any(|field| field.path == given) {
            true => Ok(chosen(given, None)),
            false => Err(Problem::invalid("list", format!("must be one of the document's lists: {known}"))),
        };
    }
    let kind = options.kind.unwrap_or_default();
    let mut candidates = lists.iter().map(|field| Candidate::new(field, kind)).collect::<Result<Vec<_>>>()?;
    candidates.sort_by_key(|candidate| std::cmp::Reverse(candidate.score));
    let Some(best) = candidates.first().filter(|best| kind == ImportKind::Members || !best.is_inside_an_org(&around))
    else {
        return Ok(Chosen { rows: org_inside(document, &around)?, unread: Vec::new(), doubt: None });
    };
    let rivals: Vec<&str> =
        candidates.iter().filter(|other| other.score == best.score).map(|other| other.field.path.as_str()).collect();
    let alternative = |path: &&str| Alternative {
        description: format!("The list is {}.", quoted(path)),
        options: ImportOptions { list: Some((*path).into()), ..options.clone() },
    };
    let doubt = (rivals.len() > 1).then(|| Ambiguity {
        line: 1,
        question: format!(
            "The lists {} could each be the one to import. Say which it is.",
            listed(rivals.iter().map(|path| quoted(path)))
        ),
        alternatives: rivals.iter().take(LISTS_OFFERED).map(alternative).collect(),
    });
    Ok(chosen(&best.field.path, doubt))
}

/// One org may have an envelope too, as in `{"status": "ok", "data": {"name": …}}`.
fn org_inside<'a>(document: &'a RawValue, around: &[Field]) -> Result<&'a RawValue> {
    let is_identity =
        |field: &Field| field.wrapper().is_none() && [NAME, KEY].iter().any(|list| Words::of(&field.path).has(list));
    let has_list = around.iter().any(|field| field.wrapper().is_none() && holds_objects(field.value));
    // Of several objects side by side, none is dropped for another, unless it alone has a list.
    let mut inner = objects(document)?;
    if inner.len() > 1 {
        inner.retain(|object| fields(object).is_ok_and(|fields| fields.iter().any(|field| holds_objects(field.value))));
    }
    match *inner {
        [inner] if !has_list && !around.iter().any(is_identity) => org_inside(inner, &fields(inner)?),
        _ => Ok(document),
    }
}
