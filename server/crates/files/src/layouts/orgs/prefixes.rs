//! Outline codes with no separator: `0101` below `01`, or `1110` below `1100`.

use std::collections::HashMap;

use crate::model::cells::could_be_id;

const LONGEST_CODE: usize = 40;

/// The row of each code's parent, which has the longest code that it starts with. `None` if these are no such codes.
pub fn parents(codes: &[&str]) -> Option<Vec<Option<usize>>> {
    let is_code =
        |code: &&str| code.len() <= LONGEST_CODE && could_be_id(code) && code.chars().all(char::is_alphanumeric);
    if !codes.iter().all(is_code) || are_counted(codes) {
        return None;
    }
    let length = codes.first()?.len();
    if codes.iter().any(|code| code.len() != length) {
        return Some(by_start(codes));
    }
    // Zeros fill the places of the levels below, which have one digit each or more.
    let padded = |zeros: &str| {
        let bare = Vec::from_iter(codes.iter().map(|code| code.trim_end_matches(zeros)));
        let parents = by_start(&bare);
        let steps =
            bare.iter().zip(&parents).filter_map(|(code, parent)| Some(code.len() - bare.get((*parent)?)?.len()));
        ((parents.iter().flatten().count(), steps.filter(|step| *step == zeros.len()).count()), parents)
    };
    let ways = ["000", "00", "0"].into_iter().filter(|zeros| 2 * zeros.len() <= length).map(padded);
    ways.max_by_key(|(links, _)| *links).map(|(_, parents)| parents)
}

fn by_start(codes: &[&str]) -> Vec<Option<usize>> {
    let rows: HashMap<&str, usize> = codes.iter().copied().zip(0..).collect();
    codes.iter().map(|code| (1..code.len()).rev().find_map(|end| rows.get(code.get(..end)?).copied())).collect()
}

/// Whether they count up, perhaps in tens or with some left out. Then `12` starts with `1` by chance.
fn are_counted(codes: &[&str]) -> bool {
    let start = codes.first().map_or("", |code| code.trim_end_matches(|c: char| c.is_ascii_digit()));
    let number = |code: &&str| code.strip_prefix(start)?.parse::<u64>().ok();
    let Some(numbers) = codes.iter().map(number).collect::<Option<Vec<u64>>>() else { return false };
    let (Some(least), Some(most)) = (numbers.iter().min(), numbers.iter().max()) else { return false };
    let step = [1000, 100, 10, 5].into_iter().find(|step| numbers.iter().all(|number| number % step == 0)).unwrap_or(1);
    let taken = numbers.len() as f64 / (((most - least) / step) as f64 + 1.0);
    taken >= if numbers.len() < 10 { 0.75 } else { 0.4 }
}

/// Whether most codes have a parent, and more than chance would give them: the rest look alike, as one level's do.
pub fn show_a_tree(codes: &[&str]) -> bool {
    let Some(parents) = parents(codes) else { return false };
    let tops =
        Vec::from_iter(codes.iter().zip(parents).filter(|(_, parent)| parent.is_none()).map(|(code, _)| code.len()));
    codes.len() > 2 && 2 * tops.len() <= codes.len() && tops.iter().all(|length| Some(length) == tops.first())
}
