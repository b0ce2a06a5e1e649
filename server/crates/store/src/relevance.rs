//! Searching names and keys together, with the best matches first. It ranks every match in reach.

use orgtree_core::text::{SPACES, fold, squeezed};
use orgtree_db::{Sql, Tx, is_not_ascii, position, sql};

use crate::{Result, paging::Order};

/// No name or key holds a control character.
const MARK: &str = "\u{1}";

/// A table with `no` and `name_key`, and a column that tells namesakes apart.
#[derive(Clone, Copy)]
pub(super) struct Named {
    table: &'static str,
    key: &'static str,
    /// The order of `matches`, under the table's usual alias.
    pub order: Order,
}

pub(super) const ORGS: Named = Named { table: "orgs", key: "key", order: Order::Ascending("o.relevance", "o.no") };
pub(super) const PRINCIPALS: Named =
    Named { table: "principals", key: "email", order: Order::Ascending("p.relevance", "p.no") };

/// The core's `squeezed`. Each space becomes a pair of marks, and those where two pairs meet are dropped.
fn squeeze(text: Sql) -> Sql {
    let pair = format!("{MARK} ");
    let meeting = format!(" {MARK}");
    let paired = SPACES.iter().fold(text, |text, space| sql!("replace(?, ?, ?)", text, space.to_string(), &pair));
    sql!("replace(replace(?, ?, ''), ?, '')", paired, meeting, MARK)
}

/// Every match holds it, however its words are spaced.
pub(super) fn longest_word(text: &str) -> String {
    squeezed(text).split(' ').max_by_key(|word| word.len()).unwrap_or_default().into()
}

impl Named {
    /// The rows whose name or key holds `text`, which is folded, with a column `relevance`. It needs an alias.
    /// `candidates` are the only ones whose name or key, as it is stored, may hold the [`longest_word`].
    pub async fn matches(self, tx: &mut Tx, text: &str, candidates: Option<Vec<i64>>) -> Result<Sql> {
        let word = &longest_word(text);
        let text = squeezed(text);
        let name = sql!("name_key");
        let key = sql!("lower(coalesce(?, ''))", sql!(self.key));
        let accented = self.accented_keys_holding(tx, &text).await?;
        // Looking for one word first saves squeezing every name.
        let holds = |column: &Sql| {
            sql!("(? > 0 AND ? > 0)", position(column.clone(), word), position(squeeze(column.clone()), &text))
        };
        let by_accented_key = || accented.iter().map(|(no, _)| *no);
        let is_match = Sql::all([
            candidates.map(|numbers| sql!("no ?", Sql::among(numbers.into_iter().chain(by_accented_key())))),
            Some(Sql::any([holds(&name), holds(&key), sql!("no ?", Sql::among(by_accented_key()))])),
        ]);

        let name = squeeze(name);
        let key = squeeze(key);
        let exact_keys = Sql::among(accented.iter().filter(|(_, key)| *key == text).map(|(no, _)| no));
        let ranks = [
            sql!("WHEN ? = ? OR no ? THEN '0'", key.clone(), &text, exact_keys),
            sql!("WHEN ? = ? THEN '1'", name.clone(), &text),
            // An import makes a key of the path of codes where the codes repeat, and people know the last one.
            sql!("WHEN ? > 0 THEN '2'", position(sql!("? || ?", key.clone(), MARK), &format!("/{text}{MARK}"))),
            sql!("WHEN ? = 1 THEN '3'", position(name.clone(), &text)),
        ];
        let rank = sql!("CASE ? ELSE '4' END", Sql::join(ranks, " ").unwrap_or_default());
        let query = "(SELECT *, ? || ? || ? || ? AS relevance FROM ? WHERE ?)";
        Ok(sql!(query, rank, name, MARK, key, sql!(self.table), is_match))
    }

    /// The databases fold only ASCII, so other keys are folded here.
    async fn accented_keys_holding(self, tx: &mut Tx, text: &str) -> Result<Vec<(i64, String)>> {
        let query = sql!("SELECT no, ? FROM ? WHERE ?", sql!(self.key), sql!(self.table), is_not_ascii(self.key));
        let keys: Vec<(i64, String)> = tx.all(query).await?;
        Ok(keys
            .into_iter()
            .map(|(no, key)| (no, squeezed(&fold(&key))))
            .filter(|(_, key)| key.contains(text))
            .collect())
    }
}
