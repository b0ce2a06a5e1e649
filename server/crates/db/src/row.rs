//! Reading rows into Rust types, column by column, and the types that columns hold.

use orgtree_core::{
    ids::*,
    numbers::{ChangeNo, EventNo, OrgNo, PlanNo, ResourceNo},
    path::Path,
    permission::Permissions,
    role::RoleRef,
    text::{Email, Key, Name, ResourceType},
    time::Timestamp,
    wire::{PlanState, PolicyKind, PrincipalKind, Visibility},
};
use serde::{Serialize, de::DeserializeOwned};
use sqlx::{Row as _, ValueRef, postgres::PgRow, sqlite::SqliteRow};
use uuid::Uuid;

use crate::Bind;

pub(super) enum Source {
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

pub struct Row {
    pub(super) source: Source,
    pub(super) column: usize,
    /// Of the values that have been read.
    pub(super) bytes: usize,
}

impl Row {
    /// Reads the next columns.
    pub fn take<T: Read>(&mut self) -> sqlx::Result<T> {
        T::read(self)
    }

    fn next_is_null(&self) -> sqlx::Result<bool> {
        Ok(match &self.source {
            Source::Sqlite(row) => row.try_get_raw(self.column)?.is_null(),
            Source::Postgres(row) => row.try_get_raw(self.column)?.is_null(),
        })
    }
}

/// A type that is read from the next `WIDTH` columns.
pub trait Read: Sized {
    const WIDTH: usize = 1;
    fn read(row: &mut Row) -> sqlx::Result<Self>;
}

/// `None` when the first of the columns is NULL.
impl<T: Read> Read for Option<T> {
    const WIDTH: usize = T::WIDTH;

    fn read(row: &mut Row) -> sqlx::Result<Self> {
        if row.next_is_null()? {
            row.column += T::WIDTH;
            return Ok(None);
        }
        row.take().map(Some)
    }
}

macro_rules! read_primitives {
    ($($type:ty: $bytes:expr),*) => {$(
        impl Read for $type {
            fn read(row: &mut Row) -> sqlx::Result<Self> {
                row.column += 1;
                let value = match &row.source {
                    Source::Sqlite(source) => source.try_get(row.column - 1),
                    Source::Postgres(source) => source.try_get(row.column - 1),
                };
                value.inspect(|value| row.bytes += $bytes(value))
            }
        }
    )*};
}

read_primitives!(bool: size_of_val, i64: size_of_val, String: String::len, Uuid: size_of_val);

macro_rules! read_tuples {
    ($(($($part:ident),*)),*) => {$(
        impl<$($part: Read),*> Read for ($($part,)*) {
            const WIDTH: usize = 0 $(+ $part::WIDTH)*;

            fn read(row: &mut Row) -> sqlx::Result<Self> {
                Ok(($(row.take::<$part>()?,)*))
            }
        }
    )*};
}

read_tuples!((A, B), (A, B, C), (A, B, C, D), (A, B, C, D, E), (A, B, C, D, E, F));

/// Declares a struct that is read from a row, with the SQL expression for each field, which `columns()` lists.
#[macro_export]
macro_rules! record {
    ($(#[$meta:meta])* pub struct $name:ident { $($(#[$doc:meta])* $field:ident: $type:ty = $column:expr,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Debug)]
        pub struct $name { $($(#[$doc])* pub $field: $type,)* }

        impl $name {
            pub(crate) fn columns() -> $crate::Sql {
                $crate::Sql::join([$($crate::Columns::sql($column)),*], ", ").unwrap_or_default()
            }
        }

        impl $crate::Read for $name {
            const WIDTH: usize = 0 $(+ <$type as $crate::Read>::WIDTH)*;

            fn read(row: &mut $crate::Row) -> sqlx::Result<Self> {
                Ok(Self { $($field: row.take()?,)* })
            }
        }
    };
}

/// What `record!` takes for a field: fixed text, or another record's columns.
pub trait Columns {
    fn sql(self) -> super::Sql;
}

impl Columns for &'static str {
    fn sql(self) -> super::Sql {
        super::Sql::new(self, Vec::new())
    }
}

impl Columns for super::Sql {
    fn sql(self) -> Self {
        self
    }
}

fn damaged(error: impl std::error::Error + Send + Sync + 'static) -> sqlx::Error {
    sqlx::Error::Decode(Box::new(error))
}

/// Stores types in a column of a primitive type, by a conversion each way.
macro_rules! stored_as {
    ($stored:ty, $write:expr, $read:expr, for $($type:ty),*) => {$(
        impl Bind for $type {
            type Stored = $stored;

            fn stored(&self) -> Option<$stored> {
                let write: fn(&Self) -> Option<$stored> = $write;
                write(self)
            }
        }

        impl Read for $type {
            fn read(row: &mut Row) -> sqlx::Result<Self> {
                let read: fn($stored) -> sqlx::Result<Self> = $read;
                read(row.take()?)
            }
        }
    )*};
}

stored_as!(Uuid, |id| Some(id.0), |id| Ok(id.into()),
    for OrgId, ResourceId, PrincipalId, GrantId, ShareId, PolicyId, InvitationId, TokenId, EventId, ChangeId, PlanId);
stored_as!(i64, |no| Some(no.0), |no| Ok(Self(no)), for OrgNo, ResourceNo, EventNo, PlanNo, ChangeNo);
stored_as!(i64, |time| Some(time.0), |millis| Ok(Timestamp(millis)), for Timestamp);
stored_as!(i64, |number| i64::try_from(number.to_owned() as u128).ok(), |number| number.try_into().map_err(damaged),
    for u32, u64, usize);
stored_as!(String, |value| Some(value.to_string()), |text| text.parse().map_err(damaged),
    for Path, RoleRef, Name, Key, Email, ResourceType);
stored_as!(String, |set| Json(set).stored(), |text| serde_json::from_str(&text).map_err(damaged), for Permissions);
stored_as!(String, |kind| serde_json::to_value(kind).ok()?.as_str().map(str::to_owned),
    |text| serde_json::from_value(text.into()).map_err(damaged),
    for PrincipalKind, PolicyKind, PlanState, Visibility);

/// A value stored as JSON text.
#[derive(Clone, Debug)]
pub struct Json<T>(pub T);

impl<T: Serialize> Bind for Json<T> {
    type Stored = String;

    fn stored(&self) -> Option<String> {
        serde_json::to_string(&self.0).ok()
    }
}

impl<T: DeserializeOwned> Read for Json<T> {
    fn read(row: &mut Row) -> sqlx::Result<Self> {
        serde_json::from_str(&row.take::<String>()?).map(Self).map_err(damaged)
    }
}

/// Many ids in one value, which is much quicker to hand over than as many rows. It is NULL for none.
pub struct Ids(pub Vec<Uuid>);

impl Read for Ids {
    fn read(row: &mut Row) -> sqlx::Result<Self> {
        row.column += 1;
        Ok(Self(match &row.source {
            Source::Sqlite(source) => {
                let bytes: &[u8] = source.try_get(row.column - 1)?;
                bytes.chunks(16).map(Uuid::from_slice).collect::<Result<_, _>>().map_err(damaged)?
            }
            Source::Postgres(source) => source.try_get(row.column - 1)?,
        }))
    }
}
