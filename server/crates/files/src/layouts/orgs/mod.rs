//! The ways in which a table can describe a tree. Each module proposes readings with their evidence, and reads one.

mod aliases;
mod children;
mod depth;
mod dn;
mod indent;
mod levels;
mod links;
mod list;
mod named;
mod nested;
mod outline;
mod parent;
mod path;
mod prefixes;
mod renumbering;
mod row_paths;
mod spelling;

use orgtree_core::wire::{ImportOptions, Spellings};

use self::{
    renumbering::ChangedKey,
    spelling::{Speller, SpellingClash},
};
use crate::{
    layouts::sheet::{Sheet, is_given},
    model::{
        Result,
        chart::Entry,
        columns::{Columns, Place},
        directory::Directory,
        problems::Problems,
        reading::{Fit, Reading},
        table::{Row, Table},
    },
};

type Propose = fn(&Sheet) -> Result<Vec<Reading>>;

/// Of readings that give the same tree, the first is taken, and so its keys.
pub fn propose(sheet: &Sheet) -> Result<Vec<Reading>> {
    let options = sheet.options;
    let by_option: [(&Option<String>, Propose); 7] = [
        (&options.levels, levels::propose),
        (&options.path, path::propose),
        (&options.dn, dn::propose),
        (&options.outline, outline::propose),
        (&options.indent, indent::propose),
        (&options.depth, depth::propose),
        (&options.parent, parent::propose),
    ];
    if let Some((_, propose)) = by_option.iter().find(|(option, _)| is_given(option)) {
        return propose(sheet);
    }
    if options.parent.is_some() && options.path.is_some() {
        return list::propose(sheet);
    }
    if !sheet.table.nesting.is_empty() {
        return nested::propose(sheet);
    }
    let mut readings = if children::given(sheet).is_some() { children::propose(sheet)? } else { Vec::new() };
    if !readings.is_empty() {
        return Ok(readings);
    }
    for propose in [parent::propose, dn::propose, path::propose, outline::propose, children::propose] {
        readings.extend(propose(sheet)?);
    }
    // The other layouts cannot be proven, so they could not contest one that is.
    if !readings.iter().any(|reading| reading.fit == Fit::Proven && reading.is_named && reading.doubt.is_none()) {
        for propose in [levels::propose, indent::propose, depth::propose, outline::propose_unseparated, list::propose] {
            readings.extend(propose(sheet)?);
        }
    }
    Ok(readings)
}

pub struct Chart {
    pub entries: Vec<Entry>,
    pub problems: Problems,
    /// The first level that is spelled in two ways.
    pub clash: Option<SpellingClash>,
    /// The first sign that the rows were numbered anew, unless the caller has said what the keys are.
    pub changed_key: Option<ChangedKey>,
}

/// Reads a table's orgs. `spellings` stands in for that of the options.
pub fn read(
    table: &Table,
    columns: &Columns,
    options: &ImportOptions,
    spellings: Option<Spellings>,
    directory: &Directory,
) -> Result<Chart> {
    let mut speller = Speller::new(directory);
    loop {
        let mut problems = Problems::default();
        let rows = table.data(&columns.used(), &mut problems);
        let mut entries = entries(table, &rows, columns, directory, &mut speller, &mut problems)?;
        // Which spelling is the commonest is known only at the end, so merging takes a second pass.
        if spellings != Some(Spellings::Merge) || !speller.settle() {
            if options.key.as_deref() == Some("") {
                renumbering::match_by_name(&mut entries, columns.key.is_some(), directory);
            }
            let is_open = options.key.is_none() && !is_given(&options.levels);
            let changed_key = is_open.then(|| renumbering::changed_key(&entries, columns, directory)).flatten();
            return Ok(Chart {
                entries,
                problems,
                clash: speller.clash().filter(|_| spellings.is_none()),
                changed_key,
            });
        }
    }
}

fn entries(
    table: &Table,
    rows: &[Row],
    columns: &Columns,
    directory: &Directory,
    speller: &mut Speller,
    problems: &mut Problems,
) -> Result<Vec<Entry>> {
    Ok(match &columns.place {
        Place::Unstated | Place::Org(_) => list::read(rows, columns, problems),
        Place::Parent { column, top } => {
            parent::read(rows, columns, (*column, top.as_deref()), directory, speller, problems)
        }
        Place::Children(column) => children::read(rows, columns, *column, problems),
        Place::Nested => nested::read(rows, &table.nesting, columns, |row| row.get(columns.name), problems),
        Place::Levels(levels) => levels::read(rows, levels, directory, speller, problems)?,
        Place::Path(path) => path::read(rows, columns, path, speller, problems)?,
        Place::Dn(column, of) => dn::read(rows, columns, *column, *of, speller, problems)?,
        Place::Outline(column) => outline::read(rows, columns, *column, problems),
        Place::Indent(column) => indent::read(rows, columns, *column, problems),
        Place::Depth(column) => depth::read(rows, columns, *column, problems),
    })
}
