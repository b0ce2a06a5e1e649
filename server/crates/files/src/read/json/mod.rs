//! JSON: a list of objects, one object a line, or objects nested in their parents.
//!
//! Values stay as slices of the text, so memory is bounded and every row knows its line.

mod lists;
mod values;

use std::collections::{BTreeSet, HashMap};

use orgtree_core::{
    limits::{DEPTH_MAX, IMPORT_BYTES, IMPORT_CELLS, IMPORT_COLUMNS},
    wire::{ImportKind, ImportOptions},
};
use serde_json::value::RawValue;

use self::{
    lists::ListShapes,
    values::{Field, fields, holds_objects, invalid, is_list, is_object, items},
};
use super::errors::unreadable;
use crate::model::{
    Result,
    table::{Table, Value, too_large, too_many},
};

/// Brackets inside one another. A level of orgs takes two or three, and a tree that is too deep is reported by line.
const MAX_NESTED: usize = 4 * DEPTH_MAX as usize + 8;

/// A header such as `[Code],[Name]` starts with a bracket too.
pub fn starts(text: &str) -> bool {
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    matches!((marks.next(), marks.next()), (Some('{'), Some('"' | '}')) | (Some('['), Some('{' | '[' | ']' | '"')))
}

fn check_size(text: &str) -> Result<()> {
    let mut depth = 0_usize;
    let mut values = 0;
    let mut line = 1;
    let mut is_in_text = false;
    // Each byte is read again for each bracket around it.
    let mut work = 0;
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => drop(bytes.next()),
            b'"' => is_in_text = !is_in_text,
            b'\n' => line += 1,
            _ if is_in_text => {}
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        values += usize::from(!is_in_text && matches!(byte, b',' | b'{'));
        work += depth;
        if depth > MAX_NESTED {
            return Err(unreadable(format!("The JSON on line {line} is nested more than {MAX_NESTED} levels deep.")));
        }
    }
    match () {
        () if values > IMPORT_CELLS => Err(too_many(IMPORT_CELLS, "values")),
        () if work > 16 * IMPORT_BYTES => {
            Err(too_large(format!("{} GiB of text, counted once for each level of nesting", IMPORT_BYTES >> 26)))
        }
        () => Ok(()),
    }
}

pub fn read(text: &str, options: &ImportOptions) -> Result<Table> {
    check_size(text)?;
    let values = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
    let mut values: Vec<&RawValue> = values.collect::<serde_json::Result<_>>().map_err(invalid)?;
    let mut table = Table::default();
    if let [document] = values.as_mut_slice()
        && is_object(document)
    {
        let chosen = lists::choose(document, options)?;
        if options.kind.unwrap_or_default() != ImportKind::Orgs && !std::ptr::eq(chosen.rows, *document) {
            for field in fields(document)? {
                let text = if holds_objects(field.value) { field.name().into() } else { field.text()?.to_string() };
                table.envelope.push(text);
            }
        }
        *document = chosen.rows;
        table.unread = chosen.unread;
        table.doubt = chosen.doubt;
    }
    let list_shapes = ListShapes::of(&values)?;
    let (children, doubt) = list_shapes.children(options);
    table.doubt = table.doubt.or(doubt);
    let wrappers = list_shapes.wrappers(&children);
    let mut reading = Reading { text, table, children, wrappers, columns: HashMap::new(), reached: (0, 1) };
    values.into_iter().try_for_each(|value| reading.rows(value, None))?;
    let mut table = reading.table;
    if table.len() == 0 {
        return Err(unreadable("The JSON has no rows. Each must be an object with fields such as a name."));
    }
    if table.nesting.iter().all(Option::is_none) {
        table.nesting.clear();
    }
    table.info.format = "json".into();
    Ok(table)
}

struct Reading<'a> {
    text: &'a str,
    table: Table,
    /// The names of the lists that hold an org's children.
    children: Vec<String>,
    /// The objects inside a row whose fields count as the row's own.
    wrappers: BTreeSet<String>,
    columns: HashMap<String, usize>,
    /// An offset that has been reached, and its line.
    reached: (usize, u32),
}

impl<'a> Reading<'a> {
    fn line_of(&mut self, value: &RawValue) -> u32 {
        let offset = value.get().as_ptr().addr() - self.text.as_ptr().addr();
        let (from, line) = self.reached;
        self.reached = (offset, line + self.text.get(from..offset).unwrap_or_default().matches('\n').count() as u32);
        self.reached.1
    }

    fn column(&mut self, field: &Field, all: &[Field]) -> Result<usize> {
        let is_wrapped = field.wrapper().is_some_and(|wrapper| self.wrappers.contains(wrapper));
        let is_own = is_wrapped && all.iter().all(|other| other.path != field.name());
        let header = if is_own { field.name() } else { &field.path };
        if let Some(column) = self.columns.get(header) {
            return Ok(*column);
        }
        let column = self.columns.len();
        if column == IMPORT_COLUMNS {
            return Err(too_many(IMPORT_COLUMNS, "columns"));
        }
        self.columns.insert(header.into(), column);
        self.table.headers.push(header.into());
        Ok(column)
    }

    /// Reads an object or a list of them, and what is nested in each.
    fn rows(&mut self, value: &'a RawValue, parent: Option<usize>) -> Result<()> {
        for object in items(value)? {
            let line = self.line_of(object);
            if !is_object(object) {
                return Err(unreadable(format!("The value on line {line} must be an object with named fields.")));
            }
            let fields = fields(object)?;
            let mut cells = Vec::new();
            let mut nested = Vec::new();
            for field in &fields {
                let text = field.text()?;
                match (self.children.iter().any(|name| name == field.name()), holds_objects(field.value)) {
                    (true, true) => nested.push(field.value),
                    (false, true)
                        if !self.table.unread.contains(&field.path) && self.table.unread.len() < IMPORT_COLUMNS =>
                    {
                        self.table.unread.push(field.path.clone());
                    }
                    (is_children, _) if text.is_empty() && (is_children || is_list(field.value)) => {}
                    _ => cells.push((self.column(field, &fields)?, Value::of(text))),
                }
            }
            let is_row = self.table.push(line, cells)?;
            self.table.nesting.extend(is_row.then_some(parent));
            let parent = if is_row { Some(self.table.len() - 1) } else { parent };
            nested.into_iter().try_for_each(|list| self.rows(list, parent))?;
        }
        Ok(())
    }
}
