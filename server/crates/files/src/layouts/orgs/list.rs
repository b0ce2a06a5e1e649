//! A plain list, with no levels. It is believed only if no other column could hold some.

use crate::{
    layouts::sheet::{Column, Sheet, or_none},
    model::{
        Result,
        cells::Shape,
        chart::{Entry, Keys, Parent, identity},
        columns::{Columns, Place},
        problems::Problems,
        reading::{Fit, Reading},
        table::Row,
    },
};

fn could_hold_structure(column: &Column, key: Option<&Column>) -> bool {
    let spells_out =
        |key: &Column| column.cells.iter().zip(&key.cells).all(|(cell, key)| cell.contains(key) && key.len() > 3);
    let is_plain = matches!(column.shape, None | Some(Shape::Date | Shape::Address)) || column.is_prose();
    !column.is_about_something_else() && (column.has_faults || !(is_plain || key.is_some_and(spells_out)))
}

pub fn propose(sheet: &Sheet) -> Result<Vec<Reading>> {
    let options = sheet.options;
    let is_settled = options.parent.is_some() || (options.key.is_some() && options.name.is_some());
    let mut readings = Vec::new();
    for key in or_none(&sheet.keys(&[])?) {
        for name in or_none(&sheet.names(key.as_slice())?).into_iter().filter_map(|name| name.or(key)) {
            let columns = Columns::of_orgs(Place::Unstated, key.or(Some(name)), Some(name));
            let key = key.and_then(|key| sheet.columns.get(key));
            let is_all = is_settled || !sheet.others(&columns.used()).any(|column| could_hold_structure(column, key));
            readings.push(Reading::new(columns, if is_all { Fit::Plausible } else { Fit::Offered }, false));
        }
    }
    Ok(readings)
}

pub fn read(rows: &[Row], columns: &Columns, problems: &mut Problems) -> Vec<Entry> {
    let keys = Keys::new(rows, columns.key);
    let entry = |row: &Row| {
        let (key, name) = identity(*row, keys.of(*row), row.get(columns.name), problems)?;
        Some(Entry { line: row.line, key, name, parent: Parent::Unstated })
    };
    rows.iter().filter_map(entry).collect()
}
