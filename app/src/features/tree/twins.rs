//! Telling siblings of one name apart.

use std::{collections::HashMap, sync::Arc};

use crate::base::*;

pub struct Loaded {
    org: Arc<Org>,
    /// Its name, as far as a reader can tell it from another.
    comparable_name: String,
}

impl Loaded {
    pub fn new(org: Org) -> Self {
        Self { comparable_name: comparable(&org.name), org: Arc::new(org) }
    }
}

#[derive(Clone)]
pub struct Child {
    pub org: Arc<Org>,
    pub tag: Option<String>,
}

/// A twin's tag is its key, less the steps that all its twins' keys start with.
pub fn tagged(siblings: &[Loaded]) -> Vec<Child> {
    let mut twins: HashMap<&str, (usize, Option<&str>)> = HashMap::new();
    for Loaded { org, comparable_name } in siblings {
        let (count, shared) = twins.entry(comparable_name).or_default();
        *count += 1;
        if let Some(key) = &org.key {
            *shared = Some(shared_steps(shared.unwrap_or(key), key));
        }
    }
    let child = |Loaded { org, comparable_name }: &Loaded| {
        let shared =
            twins.get(comparable_name.as_str()).filter(|(count, _)| *count > 1).map(|(_, shared)| shared.unwrap_or(""));
        let tag = shared.map(|shared| match &org.key {
            Some(key) => key.strip_prefix(shared).filter(|rest| !rest.is_empty()).unwrap_or(key).into(),
            None => short_id(org.id),
        });
        Child { org: org.clone(), tag }
    };
    siblings.iter().map(child).collect()
}

/// The start that two keys share, up to its last slash.
fn shared_steps<'a>(one: &'a str, other: &str) -> &'a str {
    let starts = one.rmatch_indices('/').filter_map(|(at, _)| one.get(..=at));
    starts.into_iter().find(|start| other.starts_with(start)).unwrap_or("")
}
