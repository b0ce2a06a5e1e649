//! Finds whom a question is about.

use std::collections::HashMap;

use orgtree_core::{ids::PrincipalId, text::Email, wire::PrincipalKind};
use orgtree_db::Tx;
use orgtree_store::{self as store, principals::PrincipalRow};

use crate::Result;

/// The user or service account that each name stands for. An id outranks a key, and a key an address.
pub async fn find_subjects(tx: &mut Tx, names: &[String]) -> Result<Vec<Option<PrincipalRow>>> {
    let by_id = store::principals::by_ids(tx, names.iter().filter_map(|name| name.parse().ok()).collect()).await?;
    let by_id: HashMap<PrincipalId, PrincipalRow> =
        by_id.into_iter().filter(|row| row.who.kind != PrincipalKind::Group).map(|row| (row.who.id, row)).collect();
    let identified = |name: &String| name.parse().ok().and_then(|id| by_id.get(&id));
    let rest: Vec<String> = names.iter().filter(|name| identified(name).is_none()).cloned().collect();
    let named = if rest.is_empty() { Vec::new() } else { store::principals::users_named(tx, rest, None).await? };
    let index = |field: fn(&PrincipalRow) -> Option<&String>| {
        named.iter().filter_map(|row| Some((field(row)?, row))).collect::<HashMap<_, _>>()
    };
    let by_key = index(|row| row.key.as_ref());
    let by_email = index(|row| row.who.email.as_ref());
    let addressed = |name: &String| by_email.get(&name.parse::<Email>().ok()?.into_string());
    let find = |name| identified(name).or_else(|| by_key.get(name).or_else(|| addressed(name)).copied()).cloned();
    Ok(names.iter().map(find).collect())
}
