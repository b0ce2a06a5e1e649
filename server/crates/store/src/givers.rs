//! Who gave a grant, a share or a membership, and when. Only the journal knows.

use std::collections::HashMap;

use orgtree_core::{
    change::{FactKind, Recorded, Sides},
    ids::{ChangeId, PrincipalId},
    time::{Timestamp, ends_sooner},
    wire::{Details, EventActor},
};
use orgtree_db::{Json, List, Sql, Tx, each_in_index, each_of, sql};

use crate::{
    Result,
    journal::{ENTRY, Entry},
    principals,
};

/// `None` for the server.
pub type Giving = (Option<EventActor>, Timestamp);

/// Whether an edit gave something new or for longer. One that only brings the end forward does not.
fn gives(sides: &Sides) -> bool {
    use Recorded::*;
    match sides {
        [_, None] | [Some(Membership(_)), _] => false,
        [Some(Grant(_, was)), Some(Grant(_, is))] => {
            (was.org, was.role) != (is.org, is.role) || ends_sooner(was.expires_at, is.expires_at)
        }
        [Some(Share(_, was)), Some(Share(_, is))] => was.with != is.with || ends_sooner(was.expires_at, is.expires_at),
        [Some(ExpiringMembership(_, was)), Some(ExpiringMembership(_, is))] => {
            ends_sooner(was.expires_at, is.expires_at)
        }
        _ => true,
    }
}

/// By the journal's key, for those that it knows of. With `as_of`, later edits do not count.
pub async fn of(
    tx: &mut Tx,
    kind: FactKind,
    keys: &[String],
    as_of: Option<Timestamp>,
) -> Result<HashMap<String, Giving>> {
    if keys.is_empty() {
        return Ok(HashMap::new());
    }
    let edits = each_in_index("journal_edits", "e", "journal_by_key", sql!("e.key = t.c0 AND e.fact = ?", kind.name()));
    let changes = each_of("journal_changes", "c", sql!("c.no = e.change_no"));
    let query = "SELECT ?, c.id, c.at, c.actor_id FROM ? t ? ? ORDER BY e.change_no + 0";
    let edits: Vec<(Entry, ChangeId, Timestamp, Option<PrincipalId>)> =
        tx.all(sql!(query, sql!(ENTRY), Sql::table([List::of(keys)]), edits, changes)).await?;

    let edits = edits.into_iter().filter(|(edit, _, at, _)| gives(&edit.sides) && as_of.is_none_or(|time| *at <= time));
    let last = HashMap::<String, _>::from_iter(edits.map(|edit| (edit.0.key.clone(), edit)));
    let mut givers = Vec::new();
    for (key, (edit, change, at, mut actor)) in last {
        if matches!(edit.sides, [_, Some(Recorded::Grant(_, grant))] if Some(grant.holder) == actor) {
            actor = inviter(tx, change, at).await?.or(actor);
        }
        givers.push((key, actor, at));
    }
    let names = principals::names(tx, givers.iter().filter_map(|(_, actor, _)| *actor).collect()).await?;
    let named = |id: PrincipalId| Some(EventActor::new(id, names.get(&id)?.clone()));
    Ok(givers.into_iter().map(|(key, actor, at)| (key, (actor.and_then(named), at))).collect())
}

/// Up to format 12, the journal put an invitation's role down to whoever accepted it.
async fn inviter(tx: &mut Tx, change: ChangeId, at: Timestamp) -> Result<Option<PrincipalId>> {
    let query = "SELECT details FROM audit_events WHERE at = ? AND change_id = ? AND action = 'invitation.accept'";
    let details: Option<Json<Details>> = tx.first(sql!(query, at, change)).await?;
    Ok(details.and_then(|details| Some(details.0.principal?.id)))
}
