//! SQL statements, built from fixed text and bound values. Users' text has no way into the statement itself.

use uuid::Uuid;

/// A bound value. A NULL keeps its type, which PostgreSQL needs.
#[derive(Clone, Debug)]
pub enum Value {
    Bool(Option<bool>),
    Int(Option<i64>),
    Text(Option<String>),
    Uuid(Option<Uuid>),
}

/// Many values of one type, bound as one parameter so that no list is too long and statements stay cacheable.
#[derive(Clone, Debug)]
pub enum List {
    Bool(Vec<Option<bool>>),
    Int(Vec<Option<i64>>),
    Text(Vec<Option<String>>),
    Uuid(Vec<Option<Uuid>>),
}

#[derive(Clone, Debug)]
pub(super) enum Part {
    Text(&'static str),
    Value(Value),
    /// Follows an expression, and tests it against a list.
    In(List),
    /// A table whose columns are `c0`, `c1` and so on.
    Table(Vec<List>),
    Either {
        sqlite: Sql,
        postgres: Sql,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Sql(pub(super) Vec<Part>);

/// Each `?` in the text takes the next argument: a value, which is bound, or another `Sql`, which is spliced in.
#[macro_export]
macro_rules! sql {
    ($text:expr $(, $argument:expr)* $(,)?) => {
        $crate::Sql::new($text, vec![$($crate::Sql::from($argument)),*])
    };
}

impl Sql {
    pub fn new(text: &'static str, arguments: Vec<Self>) -> Self {
        debug_assert_eq!(text.matches('?').count(), arguments.len(), "{text}");
        let mut arguments = arguments.into_iter();
        let mut parts = Vec::new();
        for piece in text.split('?') {
            parts.push(Part::Text(piece));
            parts.extend(arguments.next().into_iter().flat_map(|argument| argument.0));
        }
        Self(parts)
    }

    /// The conditions that are present, all of which must hold.
    pub fn all(conditions: impl IntoIterator<Item = impl Into<Option<Self>>>) -> Self {
        Self::join(conditions, " AND ").map_or_else(|| sql!("TRUE"), |joined| sql!("(?)", joined))
    }

    /// The conditions that are present, one of which must hold.
    pub fn any(conditions: impl IntoIterator<Item = impl Into<Option<Self>>>) -> Self {
        Self::join(conditions, " OR ").map_or_else(|| sql!("FALSE"), |joined| sql!("(?)", joined))
    }

    pub fn join(parts: impl IntoIterator<Item = impl Into<Option<Self>>>, separator: &'static str) -> Option<Self> {
        parts.into_iter().filter_map(Into::into).reduce(|mut joined, next| {
            joined.0.push(Part::Text(separator));
            joined.0.extend(next.0);
            joined
        })
    }

    /// The `IN (…)` of `column IN (…)`.
    pub fn among<T: Bind>(values: impl IntoIterator<Item = T>) -> Self {
        Self(vec![Part::In(List::of(values))])
    }

    /// A table to select from, with the columns `c0`, `c1` and so on. It needs an alias.
    pub fn table(columns: impl Into<Vec<List>>) -> Self {
        Self(vec![Part::Table(columns.into())])
    }
}

/// A Rust type that is stored in one column.
pub trait Bind {
    type Stored: Primitive;
    fn stored(&self) -> Option<Self::Stored>;
}

/// A type that both databases have.
pub trait Primitive: Sized {
    fn value(value: Option<Self>) -> Value;
    fn list(values: Vec<Option<Self>>) -> List;
}

macro_rules! primitives {
    ($($type:ty => $variant:ident),*) => {$(
        impl Primitive for $type {
            fn value(value: Option<Self>) -> Value {
                Value::$variant(value)
            }

            fn list(values: Vec<Option<Self>>) -> List {
                List::$variant(values)
            }
        }

        impl Bind for $type {
            type Stored = Self;

            fn stored(&self) -> Option<Self> {
                Some(self.to_owned())
            }
        }
    )*};
}

primitives!(bool => Bool, i64 => Int, String => Text, Uuid => Uuid);

impl Bind for str {
    type Stored = String;

    fn stored(&self) -> Option<String> {
        Some(self.to_owned())
    }
}

impl<T: Bind + ?Sized> Bind for &T {
    type Stored = T::Stored;

    fn stored(&self) -> Option<T::Stored> {
        T::stored(self)
    }
}

impl<T: Bind> Bind for Option<T> {
    type Stored = T::Stored;

    fn stored(&self) -> Option<T::Stored> {
        self.as_ref().and_then(T::stored)
    }
}

impl<T: Bind> From<T> for Sql {
    fn from(value: T) -> Self {
        Self(vec![Part::Value(T::Stored::value(value.stored()))])
    }
}

impl List {
    pub fn of<T: Bind>(values: impl IntoIterator<Item = T>) -> Self {
        T::Stored::list(values.into_iter().map(|value| value.stored()).collect())
    }
}
