//! A table of who holds which role at which org, and until when.

use orgtree_core::{role::BuiltIn, text::fold, time::Timestamp, wire::RowCode};

use super::{
    Candidates, blank, each_with,
    expiry::{self, Expiry},
    org,
};
use crate::{
    layouts::{
        sheet::{Column, Sheet, best, header_score, or_none},
        summary::Summary,
    },
    model::{
        Result,
        cells::{Mailbox, is_address},
        columns::Columns,
        directory::Directory,
        problems::{Problems, quoted},
        reading::Reading,
        table::{Row, Table},
        words::{EMAIL, KEY, NAME, ROLE, SOMEONE_ELSE},
    },
};

pub struct Member {
    pub line: u32,
    /// An e-mail address, or a user's key.
    pub who: String,
    /// For a new user. May be empty.
    pub name: String,
    pub role: String,
    /// Its position in the directory.
    pub org: usize,
    pub expires_at: Option<Timestamp>,
}

pub(crate) fn propose(sheet: &Sheet, custom_roles: &[String], now: Timestamp) -> Result<Vec<Reading>> {
    let options = sheet.options;
    let indexes = |columns: Vec<&Column>| Candidates::sure(columns.iter().map(|column| column.index).collect());
    let emails = |_: &Columns| emails(sheet);
    let known: Vec<String> =
        BuiltIn::ALL.iter().map(|role| role.id().into()).chain(custom_roles.iter().map(|name| fold(name))).collect();
    let roles = |columns: &Columns| {
        let score = |column: &Column| {
            2 * u32::from(column.share(|cell| known.contains(&fold(cell))) > 0.5) + u32::from(column.words.has(ROLE))
        };
        sheet.given_or("role", &options.role, || best(sheet.others(&columns.used()), score)).map(indexes)
    };
    let names = |columns: &Columns| {
        let is_name = |column: &&Column| column.words.is_only(&[NAME, "person full display user"]);
        let named =
            sheet.given_or("name", &options.name, || Vec::from_iter(sheet.others(&columns.used()).find(is_name)))?;
        Ok(Candidates::sure(or_none(&named)))
    };
    let readings = each_with(blank(), emails, |columns, email| columns.email = Some(email))?;
    let readings = each_with(readings, roles, |columns, role| columns.role = Some(role))?;
    let readings = each_with(readings, names, |columns, name| columns.name = name)?;
    // Which columns could be the expiry is settled first, so that none of them is asked about as an org too.
    let orgs = |columns: &Columns| {
        let dated = expiry::columns(sheet, &columns.used(), now)?;
        let is_org = |column: &usize| {
            dated.doubt.is_some()
                && sheet.columns.get(*column).is_some_and(|column| {
                    column.has_faults || column.share(|cell| sheet.directory.find(cell).org().is_some()) > 0.0
                })
        };
        org::ways(
            sheet,
            &Vec::from_iter(
                columns.used().into_iter().chain(dated.all.iter().flatten().copied().filter(|column| !is_org(column))),
            ),
        )
    };
    let readings = each_with(readings, orgs, |columns, place| columns.place = place)?;
    let readings = each_with(
        readings,
        |columns| expiry::columns(sheet, &columns.used(), now),
        |columns, expires| columns.expires = expires,
    )?;
    each_with(
        readings,
        |columns| Ok(expiry::orders(sheet, columns.expires, now)),
        |columns, order| columns.date_order = order,
    )
}

/// Of several columns of addresses, only one that is called nothing but that is taken without asking.
fn emails(sheet: &Sheet) -> Result<Candidates<usize>> {
    let score = |column: &Column| match column.share(is_address) > 0.5 {
        true => 4 + u32::from(column.words.has(EMAIL) && column.words.is_only(&[EMAIL, KEY, "e address"])),
        false => u32::from(column.words.has(EMAIL)) * header_score(&column.words, EMAIL),
    };
    let mut found = sheet.given_or("email", &sheet.options.email, || best(sheet.columns.iter(), score))?;
    let doubt = match found.as_slice() {
        [only] if sheet.options.email.is_none() && only.words.has(SOMEONE_ELSE) => {
            let doubt =
                format!("{} could be someone else's address. Say which column is the member's.", quoted(only.header));
            found.extend(best(sheet.others(&[only.index]), score));
            Some(doubt)
        }
        _ => None,
    };
    Ok(Candidates { all: found.iter().map(|column| column.index).collect(), doubt })
}

/// The rows whose org and expiry can be read.
pub fn read(table: &Table, columns: &Columns, directory: &Directory, problems: &mut Problems) -> Vec<Member> {
    let rows = table.data(&columns.used(), problems);
    let member = |row: Row| {
        let org = org::read(row, &columns.place, directory, problems)?;
        let written = row.get(columns.expires);
        let expires_at = match expiry::read(written, columns.date_order, table.epoch) {
            Expiry::Never => Ok(None),
            Expiry::At(end) => Ok(Some(end)),
            Expiry::Ambiguous => {
                Err("could have its day or its month first. Write it as 2031-04-05, or say which comes first")
            }
            Expiry::Unreadable => Err("must be a date, such as 2031-04-05 or 5 Apr 2031"),
        };
        let refuse = |reason| {
            problems.skip(row.line, RowCode::InvalidValue, format!("The expiry {} {reason}.", quoted(written)))
        };
        let expires_at = expires_at.map_err(refuse).ok()?;
        let Mailbox { address, name } = Mailbox::of(row.get(columns.email));
        let name = Some(row.get(columns.name)).filter(|name| !name.is_empty()).unwrap_or(name);
        Some(Member {
            line: row.line,
            who: address.into(),
            name: name.into(),
            role: row.get(columns.role).into(),
            org,
            expires_at,
        })
    };
    rows.into_iter().filter_map(member).collect()
}

pub(crate) fn summary(table: &Table, columns: &Columns, directory: &Directory) -> Summary {
    let line = |member: Member| {
        let until = member.expires_at.map_or_else(|| "with no end".into(), |end| format!("until {}", end.readable()));
        format!("{}: {} at {}, {until}", member.who, member.role, directory.path(member.org))
    };
    Summary::of_lines(read(table, columns, directory, &mut Problems::default()).into_iter().map(line))
}
