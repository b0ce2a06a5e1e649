//! A table of resources, each with a name and perhaps a key, a type and an owner.

use orgtree_core::{text::ResourceType, wire::RowCode};

use super::{Candidates, blank, each_with, org};
use crate::{
    layouts::{
        sheet::{Column, Sheet, best, header_score, or_none},
        summary::Summary,
    },
    model::{
        Result,
        chart::{Keys, cleaned},
        columns::Columns,
        directory::Directory,
        problems::{Problems, quoted},
        reading::Reading,
        table::{Row, Table},
        words::{LEVEL, NAME, ORG, OWNER, TYPE, is_null},
    },
};

pub struct Resource {
    pub line: u32,
    pub kind: ResourceType,
    /// `None` in a file without keys.
    pub key: Option<String>,
    pub name: String,
    /// Its owner's position in the directory.
    pub org: usize,
}

pub(crate) fn propose(sheet: &Sheet) -> Result<Vec<Reading>> {
    let is_about_org = |column: &&Column| [ORG, OWNER, LEVEL].iter().any(|list| column.words.has(list));
    let about_org: Vec<usize> = sheet.columns.iter().filter(is_about_org).map(|column| column.index).collect();
    let taken = |columns: &Columns| [columns.used(), about_org.clone()].concat();
    let kinds = |_: &Columns| {
        let score = |column: &Column| u32::from(column.words.has(TYPE)) * header_score(&column.words, TYPE);
        sheet
            .given_or("type", &sheet.options.r#type, || best(sheet.columns.iter(), score))
            .map(|all| Candidates::sure(or_none(&all)))
    };
    let names = |columns: &Columns| {
        // A column of orgs is no column of names, unless its header says so.
        let holds_orgs = |column: &&Column| {
            !column.words.has(NAME) && column.share(|cell| sheet.directory.find(cell).org().is_some()) > 0.9
        };
        let orgs =
            sheet.columns.iter().filter(holds_orgs).filter(|_| sheet.columns.len() > 1).map(|column| column.index);
        let names = sheet.names(&Vec::from_iter(taken(columns).into_iter().chain(orgs)))?;
        Ok(Candidates::sure(or_none(&names).into_iter().filter_map(|name| name.or(columns.key)).collect()))
    };
    let readings = each_with(blank(), kinds, |columns, kind| columns.kind = kind)?;
    let readings = each_with(
        readings,
        |columns| Ok(Candidates::sure(or_none(&sheet.keys(&taken(columns))?))),
        |columns, key| columns.key = key,
    )?;
    let readings = each_with(readings, names, |columns, name| columns.name = Some(name))?;
    each_with(readings, |columns| org::ways(sheet, &columns.used()), |columns, place| columns.place = place)
}

/// The rows that can be read.
pub fn read(table: &Table, columns: &Columns, directory: &Directory, problems: &mut Problems) -> Vec<Resource> {
    let rows = table.data(&columns.used(), problems);
    let keys = Keys::new(&rows, columns.key);
    let resource = |row: Row| {
        let org = org::read(row, &columns.place, directory, problems)?;
        let line = row.line;
        let name = row.get(columns.name);
        let key = keys.of(row);
        let kind = match Some(row.get(columns.kind))
            .filter(|kind| !is_null(kind))
            .map_or(Ok(ResourceType::default()), str::parse)
        {
            _ if name.is_empty() => Err((RowCode::MissingName, "The row has no name.".into())),
            _ if key.is_empty() && columns.key.is_some() => {
                Err((RowCode::MissingKey, format!("{} has no key.", quoted(name))))
            }
            kind => kind.map_err(|reason| {
                (RowCode::InvalidValue, format!("The type {} {reason}.", quoted(row.get(columns.kind))))
            }),
        };
        let kind = kind.map_err(|(code, detail)| problems.skip(line, code, detail)).ok()?;
        let name = cleaned(name, "name", line, problems);
        Some(Resource { line, kind, key: columns.key.map(|_| cleaned(key, "key", line, problems)), name, org })
    };
    rows.into_iter().filter_map(resource).collect()
}

pub(crate) fn summary(table: &Table, columns: &Columns, directory: &Directory) -> Summary {
    let line = |resource: Resource| format!("{}: {} in {}", resource.name, resource.kind, directory.path(resource.org));
    Summary::of_lines(read(table, columns, directory, &mut Problems::default()).into_iter().map(line))
}
