//! Keyset paging: a cursor holds the sort key of the last item sent.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use orgtree_core::{
    limits::PAGE_BYTES,
    problem::{Code, Problem},
    text::fold,
    wire::{Page, Paging, Ranked, Ranking},
};
use orgtree_db::{Read, Sql, Tx, contains, sql};

use crate::Result;

/// A position in a list: a text to sort by, and a number that breaks ties.
pub type Position = (String, i64);

#[derive(Clone, Copy)]
pub enum Order {
    /// By a text column, then a number column.
    Ascending(&'static str, &'static str),
    /// By a number column, highest first.
    Newest(&'static str),
}

impl Order {
    /// The two columns that a `Position` is read from.
    pub(super) fn position(self) -> Sql {
        match self {
            Self::Ascending(text, number) => sql!("?, ?", sql!(text), sql!(number)),
            Self::Newest(number) => sql!("CAST('' AS TEXT), ?", sql!(number)),
        }
    }

    pub(super) fn sorting(self) -> Sql {
        match self {
            Self::Ascending(..) => self.position(),
            Self::Newest(number) => sql!("? DESC", sql!(number)),
        }
    }

    /// Whether a row comes no later than `end`.
    fn up_to(self, (text, last): &Position) -> Sql {
        match self {
            Self::Ascending(..) => sql!("(?) <= (?, ?)", self.position(), text, last),
            Self::Newest(number) => sql!("? >= ?", sql!(number), last),
        }
    }
}

/// A validated request for one page.
#[derive(Clone)]
pub struct Window {
    pub limit: usize,
    pub after: Option<Position>,
    pub search: Option<String>,
    pub ranking: Ranking,
}

impl Window {
    /// The window of the next page, for a file that has them all.
    pub fn following(self, cursor: Option<String>) -> Result<Option<Self>> {
        let after = Self::new(&Paging { cursor, ..Paging::default() })?.after;
        Ok(after.is_some().then_some(Self { after, ..self }))
    }

    pub fn new(paging: &Paging) -> Result<Self> {
        let after = paging.cursor.as_deref().filter(|cursor| !cursor.is_empty()).map(decode).transpose()?;
        Ok(Self { limit: paging.limit()?, after, search: paging.search().map(str::to_owned), ranking: Ranking::Name })
    }

    pub fn ranked(self, asked: &Ranked) -> Self {
        Self { ranking: asked.sort.unwrap_or_default(), ..self }
    }

    /// The search text, if its matches are to be sorted by relevance.
    pub(super) fn ranked_search(&self) -> Option<&str> {
        self.search.as_deref().filter(|_| self.ranking == Ranking::Relevance)
    }

    /// Whether any of these folded columns holds the search text. `None` without a search.
    pub(super) fn matching(&self, columns: &[&'static str]) -> Option<Sql> {
        self.search.as_ref().map(|text| Sql::any(columns.iter().map(|column| contains(column, text))))
    }

    /// Whether a row comes after the cursor, and no later than `end`.
    pub(super) fn until(&self, order: Order, end: Option<&Position>) -> Sql {
        let past = self.after.as_ref().map(|(text, last)| match order {
            Order::Ascending(..) => sql!("(?) > (?, ?)", order.position(), text, last),
            Order::Newest(number) => sql!("? < ?", sql!(number), last),
        });
        Sql::all([past, end.map(|end| order.up_to(end))])
    }

    /// No row has the number 0. Such a cursor is of a computed list, and in a queried one it would skip rows.
    pub(super) fn check_is_of_rows(&self) -> Result<()> {
        if matches!(self.after, Some((_, 0))) { Err(invalid_cursor()) } else { Ok(()) }
    }

    /// `from` is the tables and a `WHERE` clause.
    pub(super) async fn fetch<T: Read + Send>(
        &self,
        tx: &mut Tx,
        columns: Sql,
        from: Sql,
        order: Order,
    ) -> Result<Page<T>> {
        self.check_is_of_rows()?;
        let query = "SELECT ?, ? FROM ? AND ? ORDER BY ? LIMIT ?";
        let query =
            sql!(query, order.position(), columns, from, self.until(order, None), order.sorting(), self.limit + 1);
        let (rows, is_cut): (Vec<(Position, T)>, _) = tx.all_within(PAGE_BYTES, query).await?;
        let early_end = rows.last().filter(|_| is_cut).map(|(position, _)| encode(position));
        let page = self.finish(rows);
        Ok(Page { next_cursor: early_end.or(page.next_cursor), ..page })
    }

    /// Pages a list that is computed rather than queried. `key` must be unique.
    pub fn of<T>(&self, items: Vec<T>, name: impl Fn(&T) -> &str, key: impl Fn(&T) -> String) -> Page<T> {
        let wanted = |item: &T| self.search.as_ref().is_none_or(|text| fold(name(item)).contains(text));
        let mut rows: Vec<(Position, T)> =
            items.into_iter().filter(wanted).map(|item| ((key(&item), 0), item)).collect();
        rows.retain(|(position, _)| self.after.as_ref().is_none_or(|after| position > after));
        if rows.len() > self.limit {
            rows.select_nth_unstable_by(self.limit, |a, b| a.0.cmp(&b.0));
            rows.truncate(self.limit + 1);
        }
        rows.sort_by(|a, b| a.0.cmp(&b.0));
        self.finish(rows)
    }

    /// `rows` are in order, and there is one more than the limit if another page follows.
    pub fn finish<T>(&self, mut rows: Vec<(Position, T)>) -> Page<T> {
        let more = rows.len() > self.limit;
        rows.truncate(self.limit);
        let next_cursor = rows.last().filter(|_| more).map(|(position, _)| encode(position));
        Page { items: rows.into_iter().map(|(_, item)| item).collect(), next_cursor }
    }
}

/// A key for `Window::of` that sorts by name.
pub fn by_name(name: &str, id: impl std::fmt::Display) -> String {
    format!("{}\u{1}{id}", fold(name))
}

pub fn encode(position: &Position) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(serde_json::json!(position).to_string())
}

fn decode(cursor: &str) -> Result<Position> {
    let position = BASE64_URL_SAFE_NO_PAD.decode(cursor).ok().and_then(|json| serde_json::from_slice(&json).ok());
    position.filter(|(text, _): &Position| !text.contains('\0')).ok_or_else(invalid_cursor)
}

fn invalid_cursor() -> Problem {
    Problem::new(Code::Malformed, "The cursor is not valid. Pass the nextCursor of the page before, unchanged.")
}
