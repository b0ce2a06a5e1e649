//! Searching principals by name and address.

use orgtree_db::{Sql, Tx, contains, name_matches, sql, trigrams::TRIGRAM};

use crate::{Result, are_at_most, paging::Window, relevance::longest_word};

/// As PostgreSQL's trigram index spells it.
const NAME_AND_ADDRESS: &str = "(p.name_key || ' ' || coalesce(p.email, ''))";
/// With more matches than this, going through the names in order soon fills a page.
const MOST_MATCHES: usize = 500;

/// The numbers of all the principals that the window's search may match, if the trigram index finds that they are few.
pub(super) async fn rare_matches(tx: &mut Tx, window: &Window) -> Result<Option<Vec<i64>>> {
    let text = window.ranked_search().map(longest_word).or(window.search.clone());
    let Some(text) = text.filter(|text| text.chars().count() >= TRIGRAM) else { return Ok(None) };
    // The index takes long over a text that very many hold, which a small sample shows.
    let sample = "(SELECT name_key, email FROM principals ORDER BY no DESC LIMIT ?) p WHERE ?";
    let sampled = sql!(sample, MOST_MATCHES, contains(NAME_AND_ADDRESS, &text));
    if !are_at_most(tx, MOST_MATCHES as u64 / 10, sampled).await? {
        return Ok(None);
    }
    let matches = name_matches("principal_names", "principals p", "p.no", NAME_AND_ADDRESS, &text);
    let numbers = tx.all(sql!("SELECT p.no FROM ? LIMIT ?", matches, MOST_MATCHES + 1)).await?;
    Ok(Some(numbers).filter(|numbers| numbers.len() <= MOST_MATCHES))
}

/// Whether the principal `p` matches the window's search. `None` without one.
pub(super) fn matching(window: &Window, rare: Option<Vec<i64>>) -> Option<Sql> {
    let holds = window.matching(&["p.name_key", "p.email"])?;
    Some(Sql::all([rare.map(|numbers| sql!("p.no ?", Sql::among(numbers))), Some(holds)]))
}
