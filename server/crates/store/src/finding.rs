//! Finding one page of orgs or resources among millions, without leaving the choice of index to a guess.
//!
//! There are three ways in, and the subtree counters say which to try:
//! - *gather*: read the subtrees org by org, and keep the first page. A sample says how far to read in each.
//! - *scan*: read the whole installation in order, keeping what fits. Quick where much fits, so it gets a budget.
//!   For a list of one type it reads only that type, and all of a rare one.
//! - *search*: ask the trigram index. Quick where little fits.

use std::hash::Hash;

use orgtree_core::wire::Page;
use orgtree_db::{Read, Sql, Tx, name_matches, sql, trigrams::TRIGRAM, unindexed};

use crate::{
    Result, are_at_most,
    paging::{Order, Position, Window},
};

/// A scan may read this many times what it would need if the matches were spread evenly.
const SCAN_MARGIN: u64 = 3;
const SCAN_GROWTH: u64 = 6;
/// A search through no more than this is quicker without the trigram index.
const SEARCH_GATHERED: u64 = 2000;

/// A `FROM … WHERE …` that starts from the scope, given the condition that a row lies in a stretch of the list.
pub type Gathered = Box<dyn Fn(Sql) -> Sql + Send + Sync>;

/// Where a list's items come from.
pub struct Source {
    /// The table with its alias, as in `resources r`.
    pub table: &'static str,
    pub number: &'static str,
    pub name: &'static str,
    /// Its trigram index.
    pub names: &'static str,
    /// Joins what else `wanted` refers to.
    pub joined: Sql,
    /// A part of `wanted` that indexes of the table begin with, one for each order.
    pub leading: Option<Sql>,
    /// Together they hold every item.
    pub gathered: Vec<Gathered>,
    /// Whether those read each org's rows in the order of their names, and so can stop early.
    pub is_sorted_by_org: bool,
    /// About how many rows those hold.
    pub size: u64,
    pub wanted: Sql,
}

impl Source {
    /// The numbers of a page's items, in order.
    pub async fn find<N: Read + Ord + Send>(&self, tx: &mut Tx, order: Order, window: &Window) -> Result<Page<N>> {
        window.check_is_of_rows()?;
        let trigrams = window.search.as_ref().filter(|text| text.chars().count() >= TRIGRAM);
        if self.size > SEARCH_GATHERED {
            let total: Option<u64> = tx.one(sql!("SELECT max(?) FROM ?", sql!(self.number), sql!(self.table))).await?;
            let mut budget = SCAN_MARGIN * (window.limit as u64 + 1) * total.unwrap_or(0).div_ceil(self.size);
            let mut most = self.size;
            while budget < most && (trigrams.is_none() || budget < SEARCH_GATHERED) {
                if let Some(rows) = self.scan(tx, order, window, budget).await? {
                    return Ok(window.finish(rows));
                }
                // What fits is not spread evenly. It is worth going on only while that costs far less than to gather.
                budget *= SCAN_GROWTH;
                most = self.size / SCAN_GROWTH.pow(2);
            }
            let few = if trigrams.is_some() { SEARCH_GATHERED } else { self.size / 4 };
            if let Some(leading) = self.leading.clone()
                && are_at_most(tx, few, sql!("? WHERE ?", sql!(self.table), leading)).await?
                && let Some(rows) = self.scan(tx, order, window, few).await?
            {
                return Ok(window.finish(rows));
            }
            if let Some(text) = trigrams {
                let matches = name_matches(self.names, self.table, self.number, self.name, text);
                let from = sql!("? ? WHERE ?", matches, self.joined.clone(), window.until(order, None));
                return Ok(window.finish(self.first(tx, from, order, window).await?));
            }
        }
        let mut rows = Vec::new();
        for from in &self.gathered {
            let end = self.latest_end(tx, from(window.until(order, None)), order, window).await?;
            rows.extend(self.first(tx, from(window.until(order, end.as_ref())), order, window).await?);
        }
        rows.sort_by(|a, b| if matches!(order, Order::Newest(_)) { b.cmp(a) } else { a.cmp(b) });
        rows.dedup();
        Ok(window.finish(rows))
    }

    fn conditions(&self, window: &Window) -> Sql {
        Sql::all([Some(self.wanted.clone()), window.matching(&[self.name])])
    }

    /// Where the page would end if a sample were all there is. The real page cannot end later.
    async fn latest_end(&self, tx: &mut Tx, from: Sql, order: Order, window: &Window) -> Result<Option<Position>> {
        if !self.is_sorted_by_org || self.size <= SEARCH_GATHERED || window.search.is_some() {
            return Ok(None);
        }
        let Order::Ascending(text, number) = order else { return Ok(None) };
        // With this many in the sample, about as many rows lie before its end.
        let sample = (self.size * window.limit as u64).isqrt() + 1;
        let query = "SELECT a, b FROM (SELECT ? AS a, ? AS b FROM ? AND ? LIMIT ?) x ORDER BY a, b LIMIT 1 OFFSET ?";
        tx.first(sql!(query, sql!(text), sql!(number), from, self.conditions(window), sample, window.limit)).await
    }

    /// Sorts by an expression, so that no planner walks the index of names hoping for an early end.
    async fn first<N: Read + Ord + Send>(
        &self,
        tx: &mut Tx,
        from: Sql,
        order: Order,
        window: &Window,
    ) -> Result<Vec<(Position, N)>> {
        let sorting = match order {
            Order::Ascending(text, number) => sql!("? || '', ?", sql!(text), sql!(number)),
            Order::Newest(number) => sql!("0 - ?", sql!(number)),
        };
        let query = "SELECT ?, ? FROM ? AND ? ORDER BY ? LIMIT ?";
        tx.all(sql!(
            query,
            order.position(),
            sql!(self.number),
            from,
            self.conditions(window),
            sorting,
            window.limit + 1
        ))
        .await
    }

    /// `None` if the budget ran out before the page was full.
    async fn scan<N: Read + Ord + Send>(
        &self,
        tx: &mut Tx,
        order: Order,
        window: &Window,
        budget: u64,
    ) -> Result<Option<Vec<(Position, N)>>> {
        let query = "SELECT ? FROM ? WHERE ? ORDER BY ? LIMIT 1 OFFSET ?";
        let page = |end| Sql::all([self.leading.clone(), Some(window.until(order, end))]);
        let end = sql!(query, order.position(), sql!(self.table), page(None), order.sorting(), budget);
        let end: Option<Position> = tx.first(end).await?;
        // The planner would rather start from a subtree's range of paths.
        let wanted = unindexed(self.wanted.clone());
        let within = Sql::all([Some(page(end.as_ref())), window.matching(&[self.name]), Some(wanted)]);
        let query = "SELECT ?, ? FROM ? ? WHERE ? ORDER BY ? LIMIT ?";
        let rows = tx
            .all(sql!(
                query,
                order.position(),
                sql!(self.number),
                sql!(self.table),
                self.joined.clone(),
                within,
                order.sorting(),
                window.limit + 1
            ))
            .await?;
        Ok((rows.len() > window.limit || end.is_none()).then_some(rows))
    }
}

/// Puts loaded rows in the order of the page that they were loaded for.
pub fn in_order<N: Eq + Hash, T>(page: Page<N>, rows: Vec<T>, number: impl Fn(&T) -> N) -> Page<T> {
    let mut rows: std::collections::HashMap<N, T> = rows.into_iter().map(|row| (number(&row), row)).collect();
    Page { items: page.items.iter().filter_map(|no| rows.remove(no)).collect(), next_cursor: page.next_cursor }
}
