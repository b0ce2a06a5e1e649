//! JSON: a list of objects, one object a line, or objects nested in their parents.
//!
//! Values stay as slices of the text, so memory is bounded and every row knows its line.

use std::collections::{BTreeMap, HashMap};

use orgtree_core::limits::{DEPTH_MAX, IMPORT_CELLS};
use serde_json::value::RawValue;

use super::unreadable;
use crate::{
    Result,
    files::{
        table::{Table, too_large},
        words::{CHILDREN, KEY, NAME, Words, whole},
    },
};

/// Twice the deepest tree, so that one which is too deep is still reported by line.
const LEVELS: usize = 2 * DEPTH_MAX as usize;

/// A header such as `[Code],[Name]` starts with a bracket too.
pub fn starts(text: &str) -> bool {
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    matches!((marks.next(), marks.next()), (Some('{'), Some('"' | '}')) | (Some('['), Some('{' | '[' | ']' | '"')))
}

fn invalid(error: serde_json::Error) -> orgtree_core::problem::Problem {
    unreadable(format!("The file is not valid JSON: {error}."))
}

fn is_object(value: &RawValue) -> bool {
    value.get().starts_with('{')
}

fn holds_objects(value: &RawValue) -> bool {
    value.get().strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with('{'))
}

fn items(list: &RawValue) -> Result<Vec<&RawValue>> {
    serde_json::from_str(list.get()).map_err(invalid)
}

/// In the order of the text.
fn fields(object: &RawValue) -> Result<Vec<(String, &RawValue)>> {
    let mut fields =
        Vec::from_iter(serde_json::from_str::<BTreeMap<String, &RawValue>>(object.get()).map_err(invalid)?);
    fields.sort_by_key(|(_, value)| value.get().as_ptr());
    Ok(fields)
}

fn scalar(value: &RawValue) -> Result<String> {
    Ok(match value.get() {
        text if text.starts_with('"') => serde_json::from_str(text).map_err(invalid)?,
        text if text == "null" || text.starts_with(['{', '[']) => String::new(),
        number => whole(number).into(),
    })
}

struct Reading<'a> {
    text: &'a str,
    table: Table,
    columns: HashMap<String, usize>,
    /// An offset that has been reached, and its line.
    reached: (usize, u32),
}

pub fn read(text: &str) -> Result<Table> {
    if text.bytes().filter(|byte| matches!(byte, b',' | b'{')).count() > IMPORT_CELLS {
        return Err(too_large(format!("{} values", orgtree_core::text::grouped(IMPORT_CELLS as u64))));
    }
    let mut reading = Reading { text, table: Table::default(), columns: HashMap::new(), reached: (0, 1) };
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>().peekable();
    let mut is_only = true;
    while let Some(value) = values.next() {
        is_only &= values.peek().is_none();
        let value = value.map_err(invalid)?;
        reading.rows(if is_only { unwrapped(value)? } else { value }, None, 0)?;
    }
    let mut table = reading.table;
    if table.nesting.iter().all(Option::is_none) {
        table.nesting.clear();
    }
    table.info.format = "json".into();
    Ok(table)
}

/// What is inside an envelope such as `{"count": 2, "data": […]}`. An org with children is not an envelope.
fn unwrapped(mut value: &RawValue) -> Result<&RawValue> {
    for _ in 0..4 {
        let fields = if is_object(value) { fields(value)? } else { break };
        let is_named = |(name, value): &(String, &RawValue)| {
            !is_object(value) && !holds_objects(value) && [NAME, KEY].iter().any(|list| Words::of(name).has(list))
        };
        let inner = fields
            .iter()
            .filter(|(_, value)| is_object(value) || holds_objects(value))
            .max_by_key(|(_, value)| value.get().len());
        let is_org = |name: &str, inner: &RawValue| {
            let parts_have_parents = inner.get().get(..4096).unwrap_or(inner.get()).to_lowercase().contains("\"parent");
            fields.iter().any(is_named) && (Words::of(name).has(CHILDREN) || !parts_have_parents)
        };
        match inner {
            Some((name, inner)) if !is_org(name, inner) => value = inner,
            _ => break,
        }
    }
    Ok(value)
}

impl<'a> Reading<'a> {
    fn line_of(&mut self, value: &RawValue) -> u32 {
        let (offset, (from, line)) = (value.get().as_ptr().addr() - self.text.as_ptr().addr(), self.reached);
        self.reached = (offset, line + self.text.get(from..offset).unwrap_or_default().matches('\n').count() as u32);
        self.reached.1
    }

    fn column(&mut self, header: String) -> usize {
        *self.columns.entry(header).or_insert_with_key(|header| {
            self.table.headers.push(header.clone());
            self.table.headers.len() - 1
        })
    }

    /// Reads an object or a list of them, and what is nested in each.
    fn rows(&mut self, value: &'a RawValue, parent: Option<usize>, level: usize) -> Result<()> {
        for object in if value.get().starts_with('[') { items(value)? } else { vec![value] } {
            let line = self.line_of(object);
            if !is_object(object) {
                return Err(unreadable(format!("The value on line {line} must be an object with named fields.")));
            }
            if level > LEVELS {
                return Err(unreadable(format!("The JSON on line {line} is nested more than {LEVELS} levels deep.")));
            }
            let (mut cells, mut nested) = (Vec::new(), Vec::new());
            for (name, value) in fields(object)? {
                match value.get().as_bytes().first() {
                    Some(b'[') if holds_objects(value) => nested.push((Words::of(&name), value)),
                    Some(b'[') => {
                        let entries = items(value)?.into_iter().map(scalar).collect::<Result<Vec<_>>>()?;
                        cells.extend((!entries.is_empty()).then(|| (self.column(name), entries.join(";"))));
                    }
                    Some(b'{') => {
                        for (inner, value) in fields(value)? {
                            cells.push((self.column(format!("{name}.{inner}")), scalar(value)?));
                        }
                    }
                    _ => cells.push((self.column(name), scalar(value)?)),
                }
            }
            let is_row = self.table.push(line, cells)?;
            self.table.nesting.extend(is_row.then_some(parent));
            let parent = if is_row { Some(self.table.len() - 1) } else { parent };
            for (_, list) in nested.into_iter().filter(|(name, _)| holds_orgs(name)) {
                self.rows(list, parent, level + 1)?;
            }
        }
        Ok(())
    }
}

/// Whether a list inside an org is of orgs, and not of its people or other things.
fn holds_orgs(name: &Words) -> bool {
    const OTHERS: &str = "members employees people staff users contacts managers owners addresses locations links tags \
        labels roles positions attributes resources parents ancestors identifiers names history";
    !name.has(OTHERS)
}
