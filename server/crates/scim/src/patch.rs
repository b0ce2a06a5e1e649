//! PATCH: reading its operations, and applying them to a document or to a group's members.

use std::collections::BTreeMap;

use orgtree_core::{ids::PrincipalId, limits::BATCH_ITEMS};
use serde_json::Value;

use crate::{
    document::{check_length, checked, values},
    fault::{Fault, Outcome, quoted},
    filter::Filter,
    json::{Document, field},
    parser::{self, Target},
    schema::{Attribute, MEMBERS, ResourceType},
};

#[derive(Clone, Copy, PartialEq)]
enum Op {
    Add,
    Replace,
    Remove,
}

pub struct Edit {
    op: Op,
    target: Target,
    /// `null` if there is none.
    value: Value,
}

/// An operation without a path becomes one edit for each field of its value.
pub fn read(kind: &'static ResourceType, body: &Value) -> Outcome<Vec<Edit>> {
    let unreadable = |detail: &str| Fault::new("invalidSyntax", detail);
    let operations = field(body, "Operations").and_then(Value::as_array).filter(|list| list.len() <= BATCH_ITEMS);
    let operations =
        operations.ok_or_else(|| unreadable(&format!("Operations must be a list of at most {BATCH_ITEMS}.")))?;
    let mut edits = Vec::new();
    for operation in operations {
        let op = match field(operation, "op").and_then(Value::as_str).map(str::to_ascii_lowercase).as_deref() {
            Some("add") => Op::Add,
            Some("replace") => Op::Replace,
            Some("remove") => Op::Remove,
            _ => return Err(unreadable("Each op must be add, replace or remove.")),
        };
        let value = field(operation, "value");
        let has_value = operation.as_object().is_some_and(|it| it.keys().any(|key| key.eq_ignore_ascii_case("value")));
        let writes = match (field(operation, "path").filter(|path| *path != ""), value) {
            (None, _) if op == Op::Remove => return Err(Fault::new("noTarget", "A remove must have a path.")),
            (None, Some(Value::Object(fields))) => {
                Vec::from_iter(fields.iter().map(|(path, value)| (path.as_str(), value)))
            }
            (None, _) => return Err(Fault::invalid_value("Without a path, the value must be an object.")),
            (Some(_), None) if op != Op::Remove && !has_value => {
                return Err(Fault::invalid_value("An add or a replace must have a value."));
            }
            (Some(Value::String(path)), _) => vec![(path.as_str(), value.unwrap_or(&Value::Null))],
            (Some(_), _) => return Err(Fault::new("invalidPath", "The path must be a string.")),
        };
        for (path, value) in writes.into_iter().filter(|(path, _)| !kind.ignores(path)) {
            edits.push(Edit { op, target: parser::target(kind, path)?, value: value.clone() });
        }
    }
    Ok(edits)
}

impl Edit {
    pub fn is_of(&self, name: &str) -> bool {
        self.target.chain.first().is_some_and(|attribute| attribute.name == name)
    }

    pub fn apply(&self, document: &mut Document) -> Outcome<()> {
        self.apply_within(document, &self.target.chain, &self.value)
    }

    fn apply_within(&self, holder: &mut Document, chain: &[&'static Attribute], value: &Value) -> Outcome<()> {
        let Some((attribute, rest)) = chain.split_first() else { return Ok(()) };
        let stored = holder.remove(attribute.name);
        let is_merged = self.op != Op::Remove && !attribute.parts().is_empty() && value.is_object();
        let new = if attribute.is_list {
            let entries = if let Some(Value::Array(entries)) = stored { entries } else { Vec::new() };
            Some(self.edited_list(attribute, entries, rest.first().copied(), value)?)
                .filter(|it| !it.is_empty())
                .map(Value::from)
        } else if !rest.is_empty() || is_merged {
            let mut parts = if let Some(Value::Object(parts)) = stored { parts } else { Document::new() };
            match rest {
                [] => self.merge(&mut parts, attribute, value)?,
                _ => self.apply_within(&mut parts, rest, value)?,
            }
            (!parts.is_empty()).then(|| parts.into())
        } else if self.op == Op::Remove {
            None
        } else {
            checked(attribute, value)?
        };
        if new.is_none() && attribute.is_the_name {
            return Err(Fault::new("mutability", format!("{} is required, and cannot be removed.", attribute.name)));
        }
        holder.extend(new.map(|new| (attribute.name.into(), new)));
        Ok(())
    }

    /// The parts that the value does not name stay.
    fn merge(&self, parts: &mut Document, attribute: &Attribute, value: &Value) -> Outcome<()> {
        let fields =
            value.as_object().ok_or_else(|| Fault::invalid_value(format!("{} must be an object.", attribute.name)))?;
        let mut known = fields.iter().filter_map(|(name, value)| Some((attribute.part(name)?, value)));
        known.try_for_each(|(part, value)| self.apply_within(parts, &[part], value))
    }

    /// `dotted` is the part in a path such as `emails.value`, which stands for every entry.
    fn edited_list(
        &self,
        list: &Attribute,
        mut entries: Vec<Value>,
        dotted: Option<&'static Attribute>,
        value: &Value,
    ) -> Outcome<Vec<Value>> {
        let is_primary = |entry: &Value| entry.get("primary") == Some(&Value::Bool(true));
        let primary = entries.iter().find(|entry| is_primary(entry)).cloned();
        match (&self.target.entries, dotted.or(self.target.part)) {
            (None, None) => self.edit_whole(list, &mut entries, value)?,
            (filter, part) => {
                self.edit_some(list, &mut entries, filter.as_ref().unwrap_or(&Filter::All(Vec::new())), part)?
            }
        }
        // A new primary entry takes over from the old one.
        if entries.iter().filter(|entry| is_primary(entry)).count() > 1 {
            let old = entries.iter_mut().find(|entry| Some(&**entry) == primary.as_ref());
            old.and_then(Value::as_object_mut).map(|old| old.insert("primary".into(), false.into()));
        }
        check_length(list, entries.len()).map(|()| entries)
    }

    fn edit_whole(&self, list: &Attribute, entries: &mut Vec<Value>, value: &Value) -> Outcome<()> {
        let given = checked(list, value)?;
        if self.clears() {
            entries.clear();
        }
        if self.op == Op::Remove {
            let named = Vec::from_iter(values(given.as_ref()));
            entries.retain(|entry| entry.get("value").and_then(Value::as_str).is_none_or(|it| !named.contains(&it)));
        } else if let Some(Value::Array(mut given)) = given {
            given.retain(|entry| !entries.contains(entry));
            entries.append(&mut given);
        }
        Ok(())
    }

    /// Entra removes entries by listing them as the value. Read literally, that would empty the list.
    fn clears(&self) -> bool {
        self.op == Op::Replace || (self.op == Op::Remove && self.value.is_null())
    }

    fn edit_some(
        &self,
        list: &Attribute,
        entries: &mut Vec<Value>,
        filter: &Filter,
        part: Option<&'static Attribute>,
    ) -> Outcome<()> {
        let matches = |entry: &Value| entry.as_object().is_some_and(|entry| filter.matches(entry));
        let removes = self.op == Op::Remove || self.value.is_null();
        if removes && part.is_none() {
            entries.retain(|entry| !matches(entry));
            return Ok(());
        }
        // Entra expects a write to `emails[type eq "work"].value` to create that entry.
        if !removes && !entries.iter().any(matches) {
            let new = filter.minimal_match().map(Value::from).filter(matches);
            entries.push(
                new.ok_or_else(|| Fault::new("noTarget", format!("No entry of {} matches the path.", list.name)))?,
            );
        }
        for entry in entries.iter_mut().filter(|entry| matches(entry)).filter_map(Value::as_object_mut) {
            match part {
                Some(part) => self.apply_within(entry, &[part], &self.value)?,
                None => self.merge(entry, list, &self.value)?,
            }
        }
        entries.retain(|entry| entry.as_object().is_some_and(|entry| !entry.is_empty()));
        Ok(())
    }
}

/// What a request does to a group's members. It takes no knowledge of who is in the group, so its cost does not follow
/// the group's size.
#[derive(Default)]
pub struct MemberChanges {
    /// Whether all who are not named leave.
    pub is_whole: bool,
    /// Each with whether they belong.
    pub named: BTreeMap<PrincipalId, bool>,
}

impl MemberChanges {
    /// Takes the members out of a whole group.
    pub fn of(group: &mut Document) -> Outcome<Self> {
        let mut changes = Self { is_whole: true, named: BTreeMap::new() };
        changes.name(values(group.remove(MEMBERS).as_ref()), true).map(|()| changes)
    }

    pub fn stranger(id: &str) -> Fault {
        Fault::invalid_value(format!("The member {} is no user of this directory.", quoted(id)))
    }

    fn name<'a>(&mut self, ids: impl IntoIterator<Item = &'a str>, belongs: bool) -> Outcome<()> {
        for id in ids {
            match id.parse() {
                Ok(id) => self.named.extend([(id, belongs)]),
                Err(_) if belongs => return Err(Self::stranger(id)),
                Err(_) => {}
            }
        }
        Ok(())
    }

    pub fn apply(&mut self, edit: &Edit) -> Outcome<()> {
        let Target { chain, entries, part } = &edit.target;
        match (chain.as_slice(), entries.as_ref().map(Filter::named_values), part) {
            ([members], None, None) => {
                if edit.clears() {
                    *self = Self { is_whole: true, named: BTreeMap::new() };
                }
                self.name(values(checked(members, &edit.value)?.as_ref()), edit.op != Op::Remove)
            }
            (_, Some(Some(ids)), None) if edit.op == Op::Remove => self.name(ids, false),
            _ => {
                let detail = "The path must be members, or for a remove, members[value eq \"id\"].";
                Err(Fault::new("invalidPath", detail))
            }
        }
    }
}
