//! Looking into JSON values that stay slices of the text.

use std::collections::BTreeMap;

use orgtree_core::problem::Problem;
use serde_json::value::RawValue;

use crate::{
    model::{Result, table::too_many, words::trim_zero_decimals},
    read::errors::unreadable,
};

/// Objects inside an object whose fields still count as its own.
const WRAPPERS: usize = 4;
const MAX_FIELDS: usize = 10_000;

pub fn invalid(error: serde_json::Error) -> Problem {
    unreadable(format!("The file is not valid JSON: {error}."))
}

pub fn is_object(value: &RawValue) -> bool {
    value.get().starts_with('{')
}

pub fn is_list(value: &RawValue) -> bool {
    value.get().starts_with('[')
}

pub fn holds_objects(value: &RawValue) -> bool {
    value.get().strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with('{'))
}

/// The items of a list. Any other value is a list of one.
pub fn items(value: &RawValue) -> Result<Vec<&RawValue>> {
    if is_list(value) { serde_json::from_str(value.get()).map_err(invalid) } else { Ok(vec![value]) }
}

/// The objects directly inside an object.
pub fn objects(object: &RawValue) -> Result<Vec<&RawValue>> {
    let fields = serde_json::from_str::<BTreeMap<String, &RawValue>>(object.get()).map_err(invalid)?;
    Ok(fields.into_values().filter(|value| is_object(value)).collect())
}

/// A value that is not an object, and the names that lead to it, as in `parent.id`.
pub struct Field<'a> {
    pub path: String,
    pub value: &'a RawValue,
}

impl Field<'_> {
    pub fn name(&self) -> &str {
        self.path.rsplit('.').next().unwrap_or(&self.path)
    }

    pub fn wrapper(&self) -> Option<&str> {
        self.path.rsplit_once('.').map(|(wrapper, _)| wrapper)
    }

    /// Empty for `null` and for a list of objects.
    pub fn text(&self) -> Result<String> {
        let scalar = |value: &RawValue| match value.get() {
            text if text.starts_with('"') => serde_json::from_str(text).map_err(invalid),
            text if text == "null" || text.starts_with(['{', '[']) => Ok(String::new()),
            number => Ok(trim_zero_decimals(number).into()),
        };
        match is_list(self.value) {
            true if !holds_objects(self.value) => {
                Ok(items(self.value)?.into_iter().map(scalar).collect::<Result<Vec<_>>>()?.join(";"))
            }
            _ => scalar(self.value),
        }
    }
}

/// An object's fields and those of the objects inside it, in the order of the text.
pub fn fields(object: &RawValue) -> Result<Vec<Field<'_>>> {
    let mut found = Vec::new();
    let mut open = vec![(String::new(), object, 0)];
    while let Some((start, object, depth)) = open.pop().filter(|(_, object, _)| is_object(object)) {
        for (name, value) in serde_json::from_str::<BTreeMap<String, &RawValue>>(object.get()).map_err(invalid)? {
            // Cut short, since a wrapper's name is repeated in each of its fields.
            let path = format!("{start}{}", name.get(..name.floor_char_boundary(120)).unwrap_or_default());
            match is_object(value) {
                true if depth < WRAPPERS => open.push((path + ".", value, depth + 1)),
                true => {}
                false => found.push(Field { path, value }),
            }
        }
        if found.len() > MAX_FIELDS {
            return Err(too_many(MAX_FIELDS, "fields in one object"));
        }
    }
    found.sort_by_key(|field| field.value.get().as_ptr());
    Ok(found)
}
