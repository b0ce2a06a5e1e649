//! The columns of a table of members, or of resources.

use orgtree_core::role::BuiltIn;

use super::{Column, Columns, Detected, Index, Sheet, Unsure, best};
use crate::files::words::{EMAIL, EXPIRES, KEY, LEVEL, NAME, ORG, OWNER, ROLE, TYPE};

fn required(part: &str, column: Index) -> Detected<Index> {
    column.map(Some).ok_or_else(|| Unsure::Ask(format!("No column looks like the {part}. Say which it is.")))
}

fn by_header(sheet: &Sheet, (field, given): (&str, &Option<String>), list: &str, taken: &[Index]) -> Detected<Index> {
    sheet.given_or(field, given, || {
        best(field, sheet.others(taken), |column| {
            u32::from(column.words.has(list)) * super::plainness(&column.words, list)
        })
    })
}

/// Of an org's key and its name, the key is the better reference.
fn org(sheet: &Sheet, taken: &[Index]) -> Detected<Index> {
    let merit = |column: &Column| match [ORG, OWNER, LEVEL].iter().position(|list| column.words.has(list)) {
        Some(rank) if column.share(|cell| cell.contains('@')) < 0.5 => {
            3 - rank as u32 + 5 * u32::from(column.words.has(KEY))
        }
        _ => 0,
    };
    sheet.given_or("org", &sheet.options.org, || best("org", sheet.others(taken), merit))
}

pub fn members(sheet: &Sheet) -> Detected<Columns> {
    let options = sheet.options;
    let email = sheet.given_or("email", &options.email, || {
        let merit = |column: &Column| {
            4 * u32::from(column.share(|cell| cell.contains('@')) > 0.5)
                + u32::from(column.words.has(EMAIL)) * super::plainness(&column.words, EMAIL)
        };
        best("e-mail address", sheet.columns.iter(), merit)
    });
    let email = required("e-mail address", email?)?;
    let role = sheet.given_or("role", &options.role, || {
        let is_role = |cell: &str| BuiltIn::ALL.iter().any(|role| role.id().eq_ignore_ascii_case(cell));
        best("role", sheet.others(&[email]), |column| {
            2 * u32::from(column.share(is_role) > 0.5) + u32::from(column.words.has(ROLE))
        })
    });
    let role = required("role", role?)?;
    let org = org(sheet, &[email, role])?;
    let expires = by_header(sheet, ("expires", &options.expires), EXPIRES, &[email, role, org])?;
    let name = sheet.given_or("name", &options.name, || {
        let is_name = |column: &&Column| {
            column.words.without(&[NAME, "person full display user"]).0.is_empty() && !column.words.0.is_empty()
        };
        Ok(sheet.others(&[email, role, org]).find(is_name).map(|column| column.index))
    })?;
    Ok(Columns { email, role, org, expires, name, ..Columns::default() })
}

pub fn resources(sheet: &Sheet) -> Detected<Columns> {
    let org = org(sheet, &[])?;
    let kind = by_header(sheet, ("type", &sheet.options.r#type), TYPE, &[org])?;
    let about_org = sheet
        .columns
        .iter()
        .filter(|column| column.words.has(ORG) || column.words.has(OWNER))
        .map(|column| Some(column.index));
    let mut taken: Vec<Index> = about_org.chain([org, kind]).collect();
    let key = sheet.key(&taken)?;
    taken.push(key);
    Ok(Columns { name: required("name", sheet.name(&taken)?.or(key))?, key, org, kind, ..Columns::default() })
}
