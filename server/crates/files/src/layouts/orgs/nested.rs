//! Rows that lie inside other rows: by the nesting of JSON here, and by their order for indentation and depths.

use crate::{
    layouts::sheet::{Column, Sheet, or_none},
    model::{
        Result,
        cells::Shape,
        chart::{Entry, Keys, Parent, identity, path_key},
        columns::{Columns, Place},
        digest,
        problems::Problems,
        reading::{Fit, Reading},
        table::Row,
    },
};

pub fn propose(sheet: &Sheet) -> Result<Vec<Reading>> {
    let mut names = sheet.names(&[])?;
    if names.is_empty() {
        names = sheet.keys(&[])?;
    }
    let all = identities(sheet, &Place::Nested, &[], names, &sheet.table.nesting)?;
    Ok(all.into_iter().map(|columns| Reading::new(columns, Fit::Proven, true)).collect())
}

/// Each way to pick a key and one of these names. `parents` is the row that each of the first rows is inside.
pub fn identities(
    sheet: &Sheet,
    place: &Place,
    taken: &[usize],
    names: Vec<&Column>,
    parents: &[Option<usize>],
) -> Result<Vec<Columns>> {
    let parent = |row: usize, _: Row| digest(parents.get(row));
    let mut all = Vec::new();
    for name in sheet.telling_apart(names, parent) {
        let mut keys = sheet.keys(taken)?;
        // Siblings of one name would become one org, unless a column of codes tells them apart.
        if keys.is_empty() && sheet.options.key.is_none() && sheet.sibling_uniqueness(name, parent) < 1.0 {
            let is_key = |column: &&Column| column.is_unique() && column.is_coded() && column.index != name.index;
            keys.extend(sheet.others(taken).filter(is_key).min_by_key(|column| column.shape != Some(Shape::Code)));
        }
        all.extend(or_none(&keys).into_iter().map(|key| Columns::of_orgs(place.clone(), key, Some(name.index))));
    }
    Ok(all)
}

/// For each row, the nearest one above it that is less deep.
pub fn parents(depths: impl Iterator<Item = u32>) -> Vec<Option<usize>> {
    let mut open: Vec<(usize, u32)> = Vec::new();
    let parent = |(row, depth)| {
        open.truncate(open.partition_point(|(_, above)| *above < depth));
        let parent = open.last().map(|(parent, _)| *parent);
        open.push((row, depth));
        parent
    };
    depths.enumerate().map(parent).collect()
}

pub fn read<'a>(
    rows: &[Row<'a>],
    parents: &[Option<usize>],
    columns: &Columns,
    name_of: impl Fn(Row<'a>) -> &'a str,
    problems: &mut Problems,
) -> Vec<Entry> {
    let own_key = Keys::new(rows, columns.key);
    let mut keys = Vec::<Option<String>>::new();
    let mut entries = Vec::new();
    for (row, inside) in rows.iter().zip(parents) {
        let parent = inside.and_then(|index| keys.get(index)?.clone());
        let name = name_of(*row);
        let key = if columns.key.is_some() { own_key.of(*row) } else { name };
        let Some((key, name)) = identity(*row, key, name, problems) else {
            keys.push(parent);
            continue;
        };
        let key = if columns.key.is_some() { key } else { path_key(parent.as_deref(), &key) };
        keys.push(Some(key.clone()));
        entries.push(Entry { line: row.line, key, name, parent: parent.map_or(Parent::Top, Parent::Key) });
    }
    entries
}
