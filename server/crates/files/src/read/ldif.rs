//! LDIF (RFC 2849): a row for each entry, and a column for each attribute.

use std::collections::HashMap;

use base64::{Engine, engine::general_purpose::STANDARD};
use orgtree_core::limits::IMPORT_COLUMNS;

use super::errors::unreadable;
use crate::model::{
    Result,
    cells::dn::{Dn, MAX_PARTS},
    problems::quoted,
    table::{Table, Value, too_many},
};

pub fn starts(text: &str) -> bool {
    let is_preamble = |line: &&str| line.is_empty() || line.starts_with(['#', ' ']) || line.starts_with("version:");
    let first = text.lines().find(|line| !is_preamble(line));
    first.and_then(|line| line.get(..3)).is_some_and(|start| start.eq_ignore_ascii_case("dn:"))
}

/// Each line with its number, joined with those that continue it.
fn unfolded(text: &str) -> impl Iterator<Item = (u32, String)> {
    let mut lines = (1..).zip(text.lines()).peekable();
    std::iter::from_fn(move || {
        let (number, first) = lines.next()?;
        let mut line = first.to_owned();
        while let Some((_, more)) = lines.next_if(|(_, next)| next.starts_with(' ') && !first.is_empty()) {
            line.push_str(more.get(1..).unwrap_or_default());
        }
        Some((number, line))
    })
}

fn attribute(number: u32, line: &str) -> Result<(&str, String)> {
    let wrong = |what: &str| unreadable(format!("Line {number} of the LDIF file {what}."));
    let (name, value) = line.split_once(':').ok_or_else(|| wrong("has no colon after the name of an attribute"))?;
    let value = match value.strip_prefix(':').map(str::trim) {
        Some(encoded) => {
            let bytes = STANDARD.decode(encoded).map_err(|_| wrong("is not valid base64"))?;
            // What is not text, such as a GUID, stays encoded.
            String::from_utf8(bytes)
                .ok()
                .filter(|text| !text.contains(char::is_control))
                .unwrap_or_else(|| encoded.into())
        }
        None => value.trim().into(),
    };
    match name.to_ascii_lowercase().as_str() {
        "changetype" if !value.eq_ignore_ascii_case("add") => {
            Err(wrong(&format!("is a change of the kind {}. Export the entries themselves", quoted(&value))))
        }
        "dn" if !value.is_empty() && Dn::parse(&value).is_none() => {
            Err(wrong(&format!("is not a distinguished name of at most {MAX_PARTS} parts")))
        }
        _ => Ok((name, value)),
    }
}

pub fn read(text: &str) -> Result<Table> {
    let mut table = Table::default();
    let mut columns = HashMap::<String, usize>::new();
    // The line on which the entry starts, and the first value of each of its attributes.
    let mut entry: Option<(u32, Vec<(usize, Value)>)> = None;
    for (number, line) in unfolded(text).chain([(0, String::new())]).filter(|(_, line)| !line.starts_with('#')) {
        let found = if line.trim().is_empty() { None } else { Some(attribute(number, &line)?) };
        let is_start = found.as_ref().is_some_and(|(name, _)| name.eq_ignore_ascii_case("dn"));
        if let Some((start, cells)) = entry.take_if(|_| is_start || found.is_none()) {
            table.push(start, cells)?;
        }
        if is_start {
            entry = Some((number, Vec::new()));
        }
        // Outside an entry are only the version and a search's result.
        let (Some((name, value)), Some((_, cells))) = (found, &mut entry) else { continue };
        let column = *columns.entry(name.to_ascii_lowercase()).or_insert_with(|| {
            table.headers.push(name.into());
            table.headers.len() - 1
        });
        if column >= IMPORT_COLUMNS {
            return Err(too_many(IMPORT_COLUMNS, "different attributes"));
        }
        if cells.iter().rev().all(|(other, _)| *other != column) {
            cells.push((column, Value::of(value)));
        }
    }
    table.info.format = "ldif".into();
    Ok(table)
}
