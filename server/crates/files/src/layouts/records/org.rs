//! Which org a member or a resource is at: by a key, a name or a path in one column, or by a column for each level.

use orgtree_core::{text::listed, wire::RowCode};

use super::Candidates;
use crate::{
    layouts::sheet::{Column, MAX_COLUMNS, Sheet, is_given},
    model::{
        Result,
        cells::Shape,
        columns::{Level, Place},
        directory::{Directory, Found, TOP},
        problems::{Problems, quoted},
        table::Row,
        words::{DESCRIPTION, KEY, LEVEL, NAME, ORG, OTHER, OWNER, PATH, PERSONAL, is_error},
    },
};

const ROWS_TRIED: usize = 2000;
const MAX_OFFERED: usize = 6;
/// Words for an org of any level.
const THE_ORG: &str = "org orgs organisation organization orgunit ou";

/// Whether a cell is empty, or is how a database writes that. `N/A` and `-` may mean that the org is not known.
fn is_blank(cell: &str) -> bool {
    ["", "null", "(null)", "\\n"].iter().any(|blank| blank.eq_ignore_ascii_case(cell))
}

/// What a row says of its org, from the top down.
fn steps<'a>(row: Row<'a>, place: &Place) -> Vec<&'a str> {
    match place {
        Place::Org(column) => vec![row.get(*column)],
        Place::Levels(levels) => {
            let step = |level: &Level| {
                Some(row.get(level.code)).filter(|code| !code.is_empty()).unwrap_or(row.get(level.name))
            };
            levels.iter().map(step).filter(|cell| !is_blank(cell)).collect()
        }
        _ => Vec::new(),
    }
}

fn find(row: Row, place: &Place, directory: &Directory) -> Found {
    match (place, steps(row, place).as_slice()) {
        (Place::Org(_), [cell]) => match directory.find(cell) {
            Found::None if is_blank(cell) => Found::One(TOP),
            found => found,
        },
        // Levels that are all blank may stand for those of the row above, and so are not taken for the top.
        (Place::Levels(_), steps) => directory.by_steps(steps),
        _ => Found::One(TOP),
    }
}

/// A row's org, by its position in the directory.
pub fn read(row: Row, place: &Place, directory: &Directory, problems: &mut Problems) -> Option<usize> {
    let found = find(row, place, directory);
    let written = || quoted(&steps(row, place).join(" / "));
    let detail = match found {
        Found::One(org) => return Some(org),
        Found::Several => format!("{} is the name of several orgs. Use its key or its path.", written()),
        Found::None if steps(row, place).is_empty() => "Every level of the row is empty.".into(),
        Found::None if steps(row, place).iter().any(|cell| is_error(cell)) => {
            format!("{} is the error of a formula, and no org.", written())
        }
        Found::None => format!("{} is not the key, the name or the path of an org in this subtree.", written()),
    };
    problems.skip(row.line, RowCode::UnknownOrg, detail);
    None
}

/// One way to find each row's org, and what it finds for the first rows.
struct Attempt {
    place: Place,
    found: Vec<Found>,
    is_named: bool,
}

impl Attempt {
    fn new(sheet: &Sheet, place: Place, is_named: bool) -> Self {
        let found = sheet.table.body().take(ROWS_TRIED).map(|row| find(row, &place, sheet.directory)).collect();
        Self { place, found, is_named }
    }

    /// Whether in each row it finds the other's org or one below that, wherever the other finds any but the top.
    fn covers(&self, other: &Self, directory: &Directory) -> bool {
        self.found.iter().zip(&other.found).all(|pair| match pair {
            (Found::One(own), Found::One(theirs)) => directory.line(*own).any(|above| above == *theirs),
            (Found::One(TOP), _) => false,
            (Found::One(_), _) | (_, Found::None | Found::Several | Found::One(TOP)) => true,
            (_, Found::One(_)) => false,
        })
    }
}

/// How much a header speaks of an org. Of an org's key and its name, the key is the better reference.
fn score(column: &Column) -> usize {
    match [ORG, OWNER, LEVEL, PATH].iter().position(|list| column.words.has(list)) {
        Some(rank) if column.shape != Some(Shape::Address) => 4 - rank + 5 * usize::from(column.words.has(KEY)),
        _ => 0,
    }
}

/// Whether a column could name orgs, although none of its cells does.
fn is_unexplained(column: &Column) -> bool {
    let is_known =
        column.words.is_only(&[OTHER, NAME, DESCRIPTION, PERSONAL, KEY]) && !column.words.is_only(&[KEY, NAME]);
    let is_known = is_known || column.words.is_only(&[NAME]);
    let is_plain = matches!(column.shape, None | Some(Shape::Date | Shape::Address)) || column.is_prose();
    !is_known && (column.has_faults || !is_plain)
}

/// Whether a column that names no org could say more closely where a row belongs than `found`, which does.
fn may_lie_below(column: &Column, found: &Column, directory: &Directory) -> bool {
    let is_the_org = found.words.is_only(&[THE_ORG, OWNER, PATH, KEY, NAME]);
    let is_by_key = found.is_coded() && found.share(|cell| directory.by_key(cell).is_some()) > 0.5;
    if score(column) > 0 {
        // A name beside its own key may be out of date.
        let is_its_name = column.words.without(&[NAME]) == found.words.without(&[KEY]);
        return !(is_by_key && score(found) > 0 && (is_the_org || is_its_name));
    }
    let names_a_parent =
        |cell: &str| directory.by_key_or_name(cell).org().is_some_and(|org| directory.has_children(org));
    column.is_words() && !is_the_org && !is_by_key && found.share(names_a_parent) == 1.0
}

/// A title, or a field around a JSON list, may say where all the rows belong.
fn named_outside_the_rows(sheet: &Sheet) -> Option<String> {
    let is_org = |text: &String| {
        text.contains(char::is_alphabetic) && !matches!(sheet.directory.find(text), Found::None | Found::One(TOP))
    };
    let name = sheet.table.phrases_outside().find(is_org)?;
    Some(format!(
        "The file names {} outside its rows, which would all be at the top. If they belong there, import it into that org.",
        quoted(&name)
    ))
}

pub(super) fn ways(sheet: &Sheet, taken: &[usize]) -> Result<Candidates<Place>> {
    let options = sheet.options;
    let directory = sheet.directory;
    if is_given(&options.levels) && !is_given(&options.org) {
        return Ok(Candidates::sure(vec![Place::Levels(sheet.given_levels()?)]));
    }
    if options.org.is_some() {
        let given = sheet.given_or("org", &options.org, Vec::new)?;
        return Ok(Candidates::sure(vec![given.first().map_or(Place::Unstated, |column| Place::Org(column.index))]));
    }
    let share = |column: &Column| column.share(|cell| directory.find(cell) != Found::None);
    let others: Vec<&Column> = sheet.others(taken).take(MAX_COLUMNS).collect();
    let mut holding: Vec<&Column> = others.iter().copied().filter(|column| share(column) > 0.0).collect();
    // Small numbers are keys by chance, so they count for nothing against a column whose header speaks of orgs.
    if holding.iter().any(|column| score(column) > 0) {
        holding.retain(|column| score(column) > 0 || column.shape != Some(Shape::Number));
    }
    holding.truncate(MAX_OFFERED);
    let mut idle: Vec<&Column> =
        others.iter().copied().filter(|column| holding.iter().all(|other| other.index != column.index)).collect();
    idle.sort_by_key(|column| std::cmp::Reverse(score(column)));
    if holding.is_empty() {
        let mut ways = without_orgs(&idle);
        if ways.all == [Place::Unstated] {
            ways.doubt = named_outside_the_rows(sheet);
        }
        return Ok(ways);
    }
    let mut attempts = attempts(sheet, &holding);
    let covers_all = |one: &Attempt| {
        attempts
            .iter()
            .all(|other| one.covers(other, directory) && (one.is_named || !other.is_named || one.found == other.found))
    };
    let best = attempts.iter().position(covers_all);
    attempts.swap(0, best.unwrap_or(0));
    let is_weak = |column: &&Column| score(column) == 0 && (share(column) < 0.5 || column.shape == Some(Shape::Number));
    // A lower level, or the real org column, may name orgs that the tree lacks.
    idle.retain(|column| {
        !column.is_about_something_else()
            && is_unexplained(column)
            && holding.iter().all(|found| may_lie_below(column, found, directory))
    });
    let doubt = match (best, idle.first()) {
        (None, _) => Some("The columns that name orgs disagree. Say which gives each row's org.".into()),
        (_, Some(idle)) => Some(format!(
            "{} could be the org, but names none in this subtree. Say which column is.",
            quoted(idle.header)
        )),
        _ if holding.iter().all(is_weak) => Some(could_be(&holding)),
        _ => None,
    };
    let places = attempts.into_iter().map(|attempt| attempt.place);
    let all = match doubt {
        None => places.take(1).collect(),
        Some(_) => places
            .chain(idle.iter().take(2).map(|column| Place::Org(column.index)))
            .chain(holding.iter().all(is_weak).then_some(Place::Unstated))
            .collect(),
    };
    Ok(Candidates { all, doubt })
}

/// Each column alone, the likeliest first, and then all of them as levels.
fn attempts(sheet: &Sheet, holding: &[&Column]) -> Vec<Attempt> {
    let mut singly = holding.to_vec();
    singly.sort_by_key(|column| std::cmp::Reverse(score(column)));
    let mut attempts: Vec<Attempt> =
        singly.iter().map(|column| Attempt::new(sheet, Place::Org(column.index), score(column) > 0)).collect();
    let depth = |column: &&Column| {
        let depths: Vec<usize> = column
            .probes()
            .filter_map(|cell| sheet.directory.find(cell).org())
            .map(|org| sheet.directory.line(org).count())
            .collect();
        // A column whose names are all ambiguous is one of the lowest.
        (100 * depths.iter().sum::<usize>()).checked_div(depths.len()).unwrap_or(usize::MAX)
    };
    let mut by_depth = holding.to_vec();
    by_depth.sort_by_cached_key(|column| (std::cmp::Reverse(column.filled().count()), depth(column)));
    let as_levels = |columns: &[&Column]| {
        let levels = columns.iter().map(|column| Level { code: None, name: column.index }).collect();
        Attempt::new(sheet, Place::Levels(levels), columns.iter().any(|column| score(column) > 0))
    };
    let resolved = |attempt: &Attempt| attempt.found.iter().filter(|found| found.org().is_some()).count();
    let levels = [as_levels(&by_depth), as_levels(holding)].into_iter().max_by_key(resolved);
    attempts.extend(levels.filter(|levels| holding.len() > 1 && resolved(levels) > 0));
    attempts
}

fn could_be(columns: &[&Column]) -> String {
    format!(
        "{} could be the org. Say whether it is, or each row would be at the top.",
        listed(columns.iter().map(|column| quoted(column.header)))
    )
}

/// No cell names an org. A column that is called the org is still taken, so that each row's problem is reported.
fn without_orgs(columns: &[&Column]) -> Candidates<Place> {
    let unexplained: Vec<&Column> =
        columns.iter().copied().filter(|column| is_unexplained(column)).take(MAX_OFFERED).collect();
    match columns.first().filter(|column| score(column) > 0) {
        Some(named) if named.shape.is_some() || named.has_faults || unexplained.is_empty() => {
            Candidates::sure(vec![Place::Org(named.index)])
        }
        _ => Candidates {
            all: unexplained.iter().map(|column| Place::Org(column.index)).chain([Place::Unstated]).collect(),
            doubt: (!unexplained.is_empty()).then(|| could_be(&unexplained)),
        },
    }
}
