//! Levels whose headers say what they are, such as `Division` or `Level 2 code`.

use super::{Tier, determines, usable};
use crate::{
    layouts::sheet::{Column, MAX_LEVELS, Sheet},
    model::words::{DESCRIPTION, KEY, LEVEL, NAME, Words},
};

/// In fewer rows, one column fits inside another by chance.
const ROWS_TO_REORDER: usize = 4;

/// The header, less the words that say "code" or "name".
fn stem(column: &Column) -> Words {
    column.words.without(&[KEY, NAME, DESCRIPTION])
}

fn is_numbered(column: &Column) -> bool {
    column.words.has(LEVEL) && column.words.number().is_some()
}

/// Whether two headers are about one level, as `level1_id` and `level1_selite` are.
fn are_of_one_level(a: &Column, b: &Column) -> bool {
    let share_a_word = stem(a).0.iter().any(|word| word.parse::<u32>().is_err() && b.words.0.contains(word));
    share_a_word
        && a.words.number() == b.words.number()
        && (a.words.number().is_some() || a.index.abs_diff(b.index) == 1)
}

/// Each column that could name a level, with the column of codes that its header points to.
pub(super) fn tiers<'s, 'a>(sheet: &'s Sheet<'a>) -> Vec<Tier<'s, 'a>> {
    let is_code = |column: &Column| column.words.has(KEY) && !column.words.has(NAME);
    let codes: Vec<(&Column, Words)> =
        usable(sheet).filter(|column| is_code(column)).map(|column| (column, stem(column))).collect();
    let mut tiers: Vec<(Tier, Words)> = Vec::new();
    for column in usable(sheet).filter(|column| !is_code(column)).take(2 * MAX_LEVELS) {
        let own = stem(column);
        match tiers.iter_mut().find(|(_, stem)| *stem == own && !own.0.is_empty()) {
            // `Department` beside `Department name` is the code.
            Some((tier, _)) if column.words.has(NAME) && !tier.name.words.has(NAME) => {
                *tier = Tier { code: Some(tier.identity()), name: column };
            }
            Some((tier, _)) if !column.words.has(DESCRIPTION) => tier.code = tier.code.or(Some(column)),
            Some(_) => {}
            None => tiers.push((
                Tier { code: codes.iter().find(|(_, stem)| *stem == own).map(|(code, _)| *code), name: column },
                own,
            )),
        }
    }
    let mut tiers: Vec<Tier> = tiers.into_iter().map(|(tier, _)| tier).collect();
    // Where the words for "code" and "name" are not known, the values show which is which.
    for code in usable(sheet).filter(|column| column.could_be_id()).take(2 * MAX_LEVELS) {
        let is_free = !tiers.iter().any(|tier| tier.code.is_some() && tier.has(code));
        let fits = |tier: &&mut Tier| {
            let is_name = tier.name.is_words() && (code.is_coded() || !tier.name.could_be_id());
            tier.code.is_none() && is_name && are_of_one_level(code, tier.name) && determines(code, tier.name) >= 0.95
        };
        if let Some(tier) = tiers.iter_mut().filter(|_| is_free).find(fits) {
            tier.code = Some(code);
            tiers.retain(|tier| tier.name.index != code.index);
        }
    }
    // Numbered levels may have codes alone.
    for (code, own) in codes.iter().filter(|(code, _)| is_numbered(code)).take(MAX_LEVELS) {
        if !tiers.iter().any(|tier| tier.has(code) || stem(tier.name) == *own) {
            tiers.push(Tier { code: Some(code), name: code });
        }
    }
    tiers
}

/// The levels from the top down, if some header names one and there are several.
pub(super) fn levels<'s, 'a>(tiers: &[Tier<'s, 'a>]) -> Option<Vec<Tier<'s, 'a>>> {
    let levels =
        if tiers.iter().filter(|tier| is_numbered(tier.name)).count() >= 2 { numbered(tiers) } else { worded(tiers) };
    Some(levels).filter(|levels| levels.len() >= 2)
}

fn numbered<'s, 'a>(tiers: &[Tier<'s, 'a>]) -> Vec<Tier<'s, 'a>> {
    let top =
        tiers.iter().map(|tier| tier.name).filter(|name| is_numbered(name)).min_by_key(|name| name.words.number());
    let is_above = |name: &Column| {
        stem(name).is_only(&[LEVEL])
            && name.is_text()
            && name.variety() < 1.0
            && top.is_some_and(|top| name.index < top.index)
    };
    let mut levels: Vec<Tier> =
        tiers.iter().copied().filter(|tier| is_numbered(tier.name) || is_above(tier.name)).collect();
    levels.sort_by_key(|tier| tier.name.words.number());
    // A level may be named in a second language too.
    levels.dedup_by(|second, first| {
        are_of_one_level(first.name, second.name)
            && is_numbered(first.name)
            && determines(first.identity(), second.identity()) >= 0.95
    });
    levels
}

fn worded<'s, 'a>(tiers: &[Tier<'s, 'a>]) -> Vec<Tier<'s, 'a>> {
    let filled = tiers.iter().filter(|tier| tier.name.fullness() > 0.0 && (tier.name.is_text() || tier.code.is_some()));
    let (mut known, unknown): (Vec<Tier>, Vec<Tier>) = filled.partition(|tier| tier.name.words.has(LEVEL));
    let Some(last_known) = known.iter().map(|tier| tier.name.index).max() else { return known };
    // Any other column is a level only if it nests with every level so far. It also needs a code, or to stand among
    // them, since a city or a colour nests by chance in a small file.
    for tier in unknown {
        let own = tier.identity();
        let belongs = tier.code.is_some() || stem(tier.name).0.is_empty() || tier.name.index < last_known;
        let nests =
            |other: &Tier| determines(own, other.identity()) >= 0.95 || determines(other.identity(), own) >= 0.95;
        if belongs && known.len() < MAX_LEVELS && known.iter().all(nests) {
            known.push(tier);
        }
    }
    known.sort_by_key(|tier| tier.name.index);
    // The file's order, except where the values show that a later column holds an earlier one.
    let mut ordered: Vec<Tier> = Vec::new();
    for tier in known {
        let place = ordered.iter().position(|earlier| lies_within(*earlier, tier));
        ordered.insert(place.unwrap_or(ordered.len()), tier);
    }
    ordered
}

/// Team names that recur under every division make the teams look coarser, but then no division determines one.
fn lies_within(tier: Tier, other: Tier) -> bool {
    tier.name.cells.len() >= ROWS_TO_REORDER
        && other.name.fullness() >= tier.name.fullness()
        && tier.name.variety() > other.name.variety()
        && determines(tier.identity(), other.identity()) >= 0.95
        && determines(other.identity(), tier.identity()) < 0.95
}
