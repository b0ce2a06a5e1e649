//! The core's types that take several columns. Only this crate can implement [`Read`] for them.

use orgtree_core::{
    role::{Role, RoleRef},
    wire::{Event, EventActor, EventTarget, PrincipalRef},
};

use crate::{Json, Read, Row};

/// From the store's columns `EVENT`.
impl Read for Event {
    const WIDTH: usize = 14;

    fn read(row: &mut Row) -> sqlx::Result<Self> {
        let (id, at, actor, action): (_, _, Option<(_, _, _, _)>, _) = row.take()?;
        let (kind, target_id, name, Json(details), change_id, reason) = row.take()?;
        let actor = actor.map(|(id, name, kind, email)| EventActor { id, name, kind: Some(kind), email });
        Ok(Self {
            id,
            at,
            actor,
            action,
            target: EventTarget { kind, id: target_id, name },
            details,
            change_id,
            reason,
            token_id: row.take()?,
        })
    }
}

/// From the store's columns `REFERENCE`.
impl Read for PrincipalRef {
    const WIDTH: usize = 5;

    fn read(row: &mut Row) -> sqlx::Result<Self> {
        let (id, kind, name, email, active) = row.take()?;
        Ok(Self { id, kind, name, email, active })
    }
}

/// From the store's columns `ROLE`.
impl Read for Role {
    const WIDTH: usize = 3;

    fn read(row: &mut Row) -> sqlx::Result<Self> {
        Ok(match row.take::<(RoleRef, _, _)>()? {
            (RoleRef::BuiltIn(role), ..) => role.into(),
            (id, name, permissions) => Self { id, name, permissions },
        })
    }
}
