//! Levels whose headers say nothing: codes are paired with names, and the columns ordered, by their values.

use std::cmp::Reverse;

use super::{Tier, as_grouping, depth, determines, nesting::Nesting, reading, usable};
use crate::{
    layouts::sheet::{Column, MAX_COLUMNS, Sheet},
    model::{
        reading::{Fit, Reading},
        words::{LEVEL, NAME, ORG, is_null},
    },
};

/// Columns of which every selection is tried.
pub const MAX_TIERS: usize = 8;
const ROWS_TRIED: usize = 200;
const MAX_OFFERED: usize = 18;
const ORDERS_TRIED: usize = 120;

pub(super) fn propose(sheet: &Sheet, tiers: &[Tier]) -> Vec<Reading> {
    let is_name = |tier: &Tier| tier.name.is_words() && !tier.name.is_prose() && !tier.name.is_about_something_else();
    let plain: Vec<Tier> = tiers.iter().copied().filter(is_name).take(MAX_COLUMNS).collect();
    let (coded, spare) = with_codes(sheet, &plain);
    // A column of numbers goes with one level by chance, so codes count only where every level has them.
    let is_all_coded = coded.len() >= 2 && spare.is_empty();
    let tiers = if is_all_coded { &coded } else { &plain };
    if tiers.len() < 2 {
        return Vec::new();
    }
    let nesting = |tiers: &[Tier]| Nesting::of(sheet.table.body(), tiers);
    let sorted = widest_first(tiers);
    // Blank cells that repeat the row above look just like the gaps of levels in another order.
    let has_other_gaps =
        || !has_same_gaps(tiers, &sorted) && nesting(&sorted).is_stepped && !nesting(&sorted).repeats_above;
    if nesting(tiers).is_likely() && !has_other_gaps() {
        let has_ranks = tiers.iter().any(|tier| depth::lists_ranks(tier.name));
        return vec![if has_ranks { as_grouping(tiers) } else { reading(tiers, Fit::Shown, false) }];
    }
    // A column with one value holds all others, whether it is the company or a status.
    if sorted.iter().all(|tier| tier.identity().distinct > 1)
        && nesting(&sorted).is_strict()
        && !nesting(tiers).is_likely()
    {
        return vec![if could_be_a_list(&sorted) { as_grouping(&sorted) } else { reading(&sorted, Fit::Shown, false) }];
    }
    let mut ways = if coded.len() >= 2 { selections(sheet, &coded) } else { Vec::new() };
    // A code may go with either of two names, such as the org's and its manager's.
    let longest = ways.iter().rev().max_by_key(|(way, _)| way.len());
    let renamed =
        longest.into_iter().chain(ways.first()).flat_map(|(way, fit)| other_names(way, &spare).map(|way| (way, *fit)));
    let renamed: Vec<_> = renamed.take(MAX_OFFERED / 4).collect();
    ways.truncate(if is_all_coded { MAX_OFFERED } else { MAX_OFFERED / 2 });
    ways.extend(renamed);
    if !is_all_coded {
        ways.extend(selections(sheet, &plain));
    }
    ways.insert(ways.len().min(MAX_OFFERED), (tiers.clone(), Fit::Offered));
    let doubt = "The values do not settle which columns are the levels. Say which they are.";
    ways.iter().map(|(way, fit)| reading(way, *fit, false).doubted(Some(doubt.into()))).collect()
}

/// Whether levels that the file has in another order could be a list of orgs, with something said about each. Several
/// columns that nest speak against that, unless a header marks the finest one as the orgs.
fn could_be_a_list(sorted: &[Tier]) -> bool {
    let is_marked = |own: &Tier| [NAME, ORG, LEVEL].iter().any(|list| own.name.words.has(list));
    sorted.last().is_some_and(|own| own.identity().variety() > 0.9 && (sorted.len() == 2 || is_marked(own)))
}

fn has_same_gaps(one: &[Tier], other: &[Tier]) -> bool {
    one.iter().zip(other).all(|(one, other)| one.name.fullness() == other.name.fullness())
}

fn is_code_of(code: &Column, name: &Column) -> bool {
    code.cells.iter().zip(&name.cells).all(|(code, name)| is_null(code) == is_null(name))
        && determines(code, name) >= 0.99
}

/// The tiers that have a code or can be given one, and those that are left without.
fn with_codes<'s, 'a>(sheet: &'s Sheet<'a>, tiers: &[Tier<'s, 'a>]) -> (Vec<Tier<'s, 'a>>, Vec<Tier<'s, 'a>>) {
    let (mut coded, mut spare): (Vec<Tier>, Vec<Tier>) = tiers.iter().partition(|tier| tier.code.is_some());
    let codes =
        usable(sheet).filter(|code| code.could_be_id() && !coded.iter().any(|tier| tier.has(code))).take(MAX_COLUMNS);
    // Letters alone are a code only for a name that looks unlike them, and that has no other.
    let fits = |code: &Column, name: &Column| {
        (code.is_coded() || (!name.could_be_id() && code.distinct == name.distinct)) && is_code_of(code, name)
    };
    let mut pairs: Vec<(&Column, &Column)> = codes
        .flat_map(|code| spare.iter().map(move |tier| (code, tier.name)))
        .filter(|(code, name)| fits(code, name))
        .collect();
    pairs.sort_by_key(|(code, name)| {
        (code.distinct.abs_diff(name.distinct), code.index.abs_diff(name.index), code.index > name.index)
    });
    for (code, name) in pairs {
        if !coded.iter().any(|tier| tier.has(code) || tier.has(name)) {
            coded.push(Tier { code: Some(code), name });
        }
    }
    spare.retain(|left| !coded.iter().any(|tier| tier.has(left.name)));
    coded.sort_by_key(|tier| tier.name.index);
    (coded, spare)
}

fn other_names<'s, 'a>(way: &[Tier<'s, 'a>], spare: &[Tier<'s, 'a>]) -> impl Iterator<Item = Vec<Tier<'s, 'a>>> {
    let swaps = way.iter().flat_map(move |tier| spare.iter().map(move |other| (*tier, other.name)));
    swaps.filter(|(tier, name)| is_code_of(tier.identity(), name)).map(move |(swapped, name)| {
        way.iter().map(|tier| if tier.has(swapped.name) { Tier { name, ..*tier } } else { *tier }).collect()
    })
}

fn widest_first<'s, 'a>(tiers: &[Tier<'s, 'a>]) -> Vec<Tier<'s, 'a>> {
    let mut sorted = tiers.to_vec();
    sorted.sort_by_cached_key(|tier| (Reverse(tier.name.filled().count()), tier.identity().distinct));
    sorted
}

/// Some tiers in one order, and how well they do as the levels.
#[derive(Clone)]
struct Selection<'s, 'a> {
    tiers: Vec<Tier<'s, 'a>>,
    nesting: Nesting,
}

impl<'s, 'a> Selection<'s, 'a> {
    fn of(sheet: &Sheet, tiers: Vec<Tier<'s, 'a>>) -> Option<Self> {
        let nesting = Nesting::of(sheet.table.body().take(ROWS_TRIED), &tiers);
        (tiers.len() >= 2 && nesting.is_stepped).then_some(Self { tiers, nesting })
    }

    /// The least is the best.
    fn rank(&self) -> impl Ord + use<> {
        let Nesting { needs_all, is_regular, strictness, distinct_rows, .. } = self.nesting;
        let flaws = [!needs_all, !is_regular, strictness < 0.95, strictness < 0.7];
        (Reverse(distinct_rows), flaws.iter().filter(|flaw| **flaw).count(), Reverse(self.tiers.len()))
    }

    /// With the tiers that have as many gaps in each of their orders, the strictest first.
    fn reordered(&self, sheet: &Sheet) -> Vec<Self> {
        let mut orders = vec![Vec::<Tier>::new()];
        for tier in &self.tiers {
            let with_it = |order: &Vec<Tier<'s, 'a>>| {
                let alike =
                    order.iter().rev().take_while(|other| other.name.fullness() == tier.name.fullness()).count();
                let at = |back: usize| order.split_at(order.len() - back);
                Vec::from_iter((0..=alike).map(at).map(|(before, after)| [before, &[*tier], after].concat()))
            };
            orders = orders.iter().flat_map(with_it).take(ORDERS_TRIED).collect();
        }
        let mut all = Vec::from_iter(orders.into_iter().filter_map(|order| Self::of(sheet, order)));
        all.sort_by_key(|one| one.nesting.orgs);
        let fewest = all.first().map_or(0, |best| best.nesting.orgs);
        all.retain(|one| one.nesting.orgs <= fewest + 1 + fewest / 8);
        all
    }
}

/// The selections of these tiers that could be the levels, the likeliest first.
fn selections<'s, 'a>(sheet: &Sheet, tiers: &[Tier<'s, 'a>]) -> Vec<(Vec<Tier<'s, 'a>>, Fit)> {
    let mut branching = Vec::new();
    for chosen in 0..1_u32 << tiers.len().min(MAX_TIERS) {
        let is_in = |(at, _): &(usize, &Tier)| *at >= MAX_TIERS || chosen >> at & 1 == 1;
        let in_file_order: Vec<Tier> = tiers.iter().enumerate().filter(is_in).map(|(_, tier)| *tier).collect();
        let sorted = Selection::of(sheet, widest_first(&in_file_order));
        let is_other = |own: &Selection| {
            sorted.as_ref().is_none_or(|sorted| own.nesting.is_likely() && own.nesting.orgs != sorted.nesting.orgs)
        };
        let as_written = Selection::of(sheet, in_file_order).filter(is_other);
        branching.extend(sorted.into_iter().chain(as_written));
    }
    branching.sort_by_key(Selection::rank);
    // A level that never branches may still be one. So of each of the greatest lengths, the tightest are offered too.
    let mut by_length = branching.clone();
    by_length.sort_by_key(|one| (Reverse(one.tiers.len()), Reverse(one.nesting.distinct_rows), one.nesting.orgs));
    let lengths = by_length.chunk_by(|a, b| a.tiers.len() == b.tiers.len()).take(3);
    let reordered = lengths.flat_map(|alike| alike.iter().take(2)).map(|selection| selection.reordered(sheet));
    // The best of each kind first, then the second best, and so on.
    let kinds = Vec::from_iter([branching].into_iter().chain(reordered));
    let mut ways: Vec<(Vec<Tier>, Fit)> = Vec::new();
    for Selection { tiers, nesting } in
        (0..MAX_OFFERED).flat_map(|at| kinds.iter().filter_map(move |kind| kind.get(at)))
    {
        let is_same =
            |other: &[Tier]| other.iter().map(|tier| tier.name.index).eq(tiers.iter().map(|tier| tier.name.index));
        if ways.len() < MAX_OFFERED && !ways.iter().any(|(other, _)| is_same(other)) {
            ways.push((tiers.clone(), if nesting.is_likely() { Fit::Plausible } else { Fit::Offered }));
        }
    }
    ways
}
