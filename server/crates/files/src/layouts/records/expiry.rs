//! Which column says when a grant ends, and in which order its dates have the day and the month.

use orgtree_core::{text::listed, time::Timestamp, wire::DateOrder};

use super::Candidates;
use crate::{
    layouts::sheet::{Column, MAX_COLUMNS, Sheet, best, header_score, or_none},
    model::{
        Result,
        cells::dates::{Epoch, ORDERS, end, has_unambiguous_order, is_date, is_month_and_year, is_never},
        columns::Index,
        problems::quoted,
        words::{BEGINS, EXPIRES, KEY, MAY_END, OTHER},
    },
};

/// How far ahead a bare number could be meant as a day.
const DAYS_AHEAD: i64 = 40 * 365;

pub enum Expiry {
    Never,
    At(Timestamp),
    /// Day and month could be either way round.
    Ambiguous,
    Unreadable,
}

pub fn read(cell: &str, order: Option<DateOrder>, epoch: Epoch) -> Expiry {
    if is_never(cell) {
        return Expiry::Never;
    }
    let [day_first, month_first] =
        [DateOrder::Dmy, DateOrder::Mdy].map(|usual| end(cell, order.unwrap_or(usual), epoch));
    match (day_first, month_first) {
        (Some(one), Some(other)) if one != other => Expiry::Ambiguous,
        _ => day_first.or(month_first).map_or(Expiry::Unreadable, Expiry::At),
    }
}

/// Tells which of a sheet's cells and columns hold dates, and whether those are still to come.
struct Calendar<'a> {
    sheet: &'a Sheet<'a>,
    now: Timestamp,
    this_year: String,
}

impl<'a> Calendar<'a> {
    fn new(sheet: &'a Sheet<'a>, now: Timestamp) -> Self {
        Self { sheet, now, this_year: now.to_string().chars().take(4).collect() }
    }

    /// Whether, in some order of its parts, a cell is a day within so many days from now.
    fn is_within(&self, cell: &str, days: i64) -> bool {
        let mut ends = ORDERS.iter().filter_map(|order| end(cell, *order, self.sheet.table.epoch));
        ends.any(|end| self.now < end && end < self.now.plus_days(days))
    }

    fn is_ahead(&self, cell: &str) -> bool {
        self.is_within(cell, i64::MAX)
    }

    /// Whether a cell is written as a date, unlike a bare number.
    fn is_typed(&self, cell: &str) -> bool {
        is_date(cell)
            || is_like_a_date(cell, &self.this_year)
            || (cell.contains(['.', '-', '(']) && self.is_within(cell, DAYS_AHEAD))
    }

    /// The first of a column's cells that could say when something ends.
    fn cells(&self, column: &Column) -> impl Iterator<Item = &str> {
        self.sheet.table.body().map(|row| row.get(column.index)).filter(|cell| !is_never(cell)).take(2000)
    }

    fn is_dated(&self, column: &Column) -> bool {
        self.cells(column).any(|cell| self.is_typed(cell))
            || (!column.words.has(KEY) && column.share(|cell| self.is_within(cell, DAYS_AHEAD)) > 0.5)
    }

    fn looks_ahead(&self, column: &Column) -> bool {
        self.is_dated(column) && self.cells(column).any(|cell| self.is_ahead(cell))
    }

    fn could_be_the_expiry(&self, column: &Column) -> bool {
        // A formula that failed or has no value could have been a date.
        let is_unseen = column.has_faults && column.shape.is_none() && !column.words.has(OTHER);
        says_end(column) || (!column.words.has(BEGINS) && (self.is_dated(column) || is_unseen))
    }

    fn holds_only_ends(&self, column: &Column) -> bool {
        !column.words.has(BEGINS)
            && column.share(|cell| is_never(cell) || (is_date(cell) && self.is_ahead(cell))) == 1.0
    }
}

fn says_end(column: &Column) -> bool {
    let words = &column.words;
    column.shape.is_some() && words.has(MAY_END) && (!words.has(BEGINS) || words.has("to") || !words.has("from"))
}

/// Whether a cell has the marks of a date, in a form or a language that cannot be read: a year of this century beside
/// other things, the sign for a year, or a month and a year.
fn is_like_a_date(cell: &str, this_year: &str) -> bool {
    // Identifiers have hyphens and years too, but mostly past ones.
    let is_year = |digits: &str| {
        let is_set_apart =
            cell.contains([' ', '.', '/']) || (cell.len() > 4 && cell.len() <= 32 && digits >= this_year);
        digits.len() == 4 && digits.starts_with("20") && is_set_apart
    };
    cell.len() <= 40
        && !cell.contains('@')
        && (cell.split(|c: char| !c.is_ascii_digit()).any(is_year)
            || (cell.contains(['年', '년']) && cell.contains(['月', '월']))
            || is_month_and_year(cell))
}

pub(super) fn columns(sheet: &Sheet, taken: &[usize], now: Timestamp) -> Result<Candidates<Index>> {
    let named = sheet.given_or("expires", &sheet.options.expires, || {
        best(sheet.others(taken), |column| u32::from(column.words.has(EXPIRES)) * header_score(&column.words, EXPIRES))
    })?;
    if sheet.options.expires.is_some() {
        return Ok(Candidates::sure(or_none(&named)));
    }
    let calendar = Calendar::new(sheet, now);
    let taken = Vec::from_iter(taken.iter().copied().chain(named.iter().map(|column| column.index)));
    let others = || sheet.others(&taken).take(MAX_COLUMNS);
    let mut dated: Vec<&Column> = others().filter(|column| calendar.could_be_the_expiry(column)).collect();
    let is_named_and_dated = named.iter().any(|column| column.has_faults || calendar.is_dated(column));
    if is_named_and_dated {
        // The end of a contract or of a password may stand beside the end of the role.
        let names_the_role =
            named.iter().all(|column| column.words.is_only(&[EXPIRES, "at on date valid access role"]));
        dated.retain(|column| says_end(column) || (!names_the_role && calendar.looks_ahead(column)));
    } else if dated.is_empty() {
        // What has begun lies in the past, whatever the header says.
        dated.extend(others().filter(|column| calendar.looks_ahead(column)));
    }
    dated.truncate(4);
    let is_sure = match dated.as_slice() {
        [] if named.is_empty() => {
            let date = sheet.table.phrases_outside().find(|text| is_date(text) && calendar.is_ahead(text));
            let doubt = |date| format!("The file has the date {date} outside its rows, but the roles would never end.");
            return Ok(Candidates { all: vec![None], doubt: date.map(|date| doubt(quoted(&date))) });
        }
        [] => return Ok(Candidates::sure(or_none(&named))),
        [only] => named.is_empty() && calendar.holds_only_ends(only),
        _ => false,
    };
    let headers = listed(dated.iter().map(|column| quoted(column.header)));
    let doubt = match is_named_and_dated {
        true => format!("{headers} could be the expiry too. Say which column is."),
        false => format!("{headers} could be the expiry. Say whether it is, or the roles would never end."),
    };
    let mut all: Vec<Index> = dated.iter().chain(&named).map(|column| Some(column.index)).collect();
    all.extend((!is_sure && named.is_empty()).then_some(None));
    Ok(Candidates { all, doubt: (!is_sure).then_some(doubt) })
}

/// The orders under which all of a column's dates are dates. Where none is, or a column mixes ways of writing them,
/// each date has to speak for itself.
pub(super) fn orders(sheet: &Sheet, column: Index, now: Timestamp) -> Candidates<Option<DateOrder>> {
    if sheet.options.date_order.is_some() {
        return Candidates::sure(vec![sheet.options.date_order]);
    }
    let epoch = sheet.table.epoch;
    let cells = || {
        sheet
            .table
            .body()
            .map(|row| row.get(column))
            .filter(|cell| ORDERS.iter().any(|order| end(cell, *order, epoch).is_some()))
    };
    let open = || cells().filter(|cell| !has_unambiguous_order(cell));
    // Two digits at the start are a year only if that gives days which are still to come.
    let suits = |order: &DateOrder| {
        open().all(|cell| end(cell, *order, epoch).is_some_and(|end| *order != DateOrder::Ymd || now < end))
    };
    let orders: Vec<DateOrder> = ORDERS.into_iter().filter(suits).collect();
    let differs = |cell: &&str| {
        orders.iter().any(|order| end(cell, *order, epoch) != orders.first().and_then(|first| end(cell, *first, epoch)))
    };
    match (orders.as_slice(), open().find(differs)) {
        ([only], _) => Candidates::sure(vec![Some(*only)]),
        (_, Some(cell)) if !cells().any(has_unambiguous_order) => Candidates {
            doubt: Some(format!(
                "The date {} can be read in more than one way. Say in which order its parts are.",
                quoted(cell)
            )),
            all: orders.into_iter().map(Some).collect(),
        },
        _ => Candidates::sure(vec![None]),
    }
}
