//! How a file was read: the part that each column plays, over sample rows, for correcting.

use super::Import;
use crate::prelude::*;

const ENCODINGS: [&str; 10] = [
    "utf-8",
    "utf-16le",
    "windows-1252",
    "windows-1250",
    "windows-1251",
    "windows-1253",
    "windows-1254",
    "shift_jis",
    "gbk",
    "euc-kr",
];
const LEVELS_OFFERED: usize = 12;

/// Each part by its query parameter, with its label. A level's are `code1`, `name1` and so on.
fn parts(kind: ImportKind, columns: usize) -> Vec<(String, String)> {
    let fixed: &[(&str, &str)] = match kind {
        ImportKind::Orgs => &[("key", "Key"), ("name", "Name"), ("parent", "Parent"), ("path", "Path")],
        ImportKind::Members => {
            &[("email", "E-mail"), ("role", "Role"), ("org", "Org"), ("expires", "Expires"), ("name", "Name")]
        }
        ImportKind::Resources => &[("key", "Key"), ("name", "Name"), ("type", "Type"), ("org", "Owner org")],
    };
    let levels = (1..=columns.min(LEVELS_OFFERED)).filter(|_| kind == ImportKind::Orgs);
    let levels = levels
        .flat_map(|level| ["code", "name"].map(|part| (format!("{part}{level}"), format!("Level {level} {part}"))));
    [("", "Not used")]
        .iter()
        .chain(fixed)
        .map(|(part, label)| (part.to_string(), label.to_string()))
        .chain(levels)
        .collect()
}

/// The part that each column plays in a layout.
fn played(layout: &Layout, columns: &[String]) -> Vec<String> {
    let Layout { key, name, parent, path, org, r#type, email, role, expires, .. } = layout;
    let fixed = [
        ("name", name),
        ("key", key),
        ("parent", parent),
        ("path", path),
        ("org", org),
        ("type", r#type),
        ("email", email),
        ("role", role),
        ("expires", expires),
    ];
    let fixed = fixed.into_iter().map(|(part, header)| (part.to_owned(), header.clone()));
    let levels = layout.levels.iter().zip(1..).flat_map(|(level, number)| {
        [(format!("name{number}"), Some(level.name.clone())), (format!("code{number}"), level.code.clone())]
    });
    let parts: Vec<(String, Option<String>)> = fixed.chain(levels).collect();
    columns
        .iter()
        .map(|column| {
            parts
                .iter()
                .find(|(_, header)| header.as_ref() == Some(column))
                .map(|(part, _)| part.clone())
                .unwrap_or_default()
        })
        .collect()
}

/// Gives one column a part. It is taken from whichever had it, and so are the parts of any other layout.
fn assign(parts: &mut [String], column: usize, part: String) {
    let is_level = |part: &str| part.ends_with(|c: char| c.is_ascii_digit());
    let clashes = |other: &str| {
        other == part
            || is_level(other) != is_level(&part)
            || matches!((other, part.as_str()), ("parent", "path") | ("path", "parent"))
    };
    parts.iter_mut().filter(|other| !part.is_empty() && clashes(other)).for_each(String::clear);
    parts.get_mut(column).into_iter().for_each(|slot| slot.clone_from(&part));
}

/// A part that no column plays is ruled out if the user took it away, and otherwise left to be detected.
fn apply(parts: &[String], before: &[String], options: &mut ImportOptions) {
    let column = |part: &str| {
        parts.iter().position(|other| other == part).map(|index| format!("#{}", index + 1)).unwrap_or_default()
    };
    let levels = (1..=parts.len())
        .map(|level| format!("{}:{}", column(&format!("code{level}")), column(&format!("name{level}"))));
    options.levels = Some(Vec::from_iter(levels.filter(|level| level != ":")).join(","));
    let ImportOptions { key, name, parent, path, org, r#type, email, role, expires, .. } = options;
    for (part, option) in [
        ("key", key),
        ("name", name),
        ("parent", parent),
        ("path", path),
        ("org", org),
        ("type", r#type),
        ("email", email),
        ("role", role),
        ("expires", expires),
    ] {
        let is_settled = option.is_some() || before.iter().any(|other| other == part);
        *option = Some(column(part)).filter(|column| is_settled || !column.is_empty());
    }
}

pub fn columns(import: Import, report: &ImportReport) -> AnyView {
    let (file, options) = (&report.file, import.options.get_untracked());
    // Half-made choices are not a layout yet, so they are read back from what was asked.
    let current = if report.layout.kind.is_none() {
        asked(&options, file.columns.len())
    } else {
        played(&report.layout, &file.columns)
    };
    let (offered, current) = (parts(options.kind.unwrap_or_default(), file.columns.len()), StoredValue::new(current));
    let heading = |(index, header): (usize, &String)| {
        let pick = move |part| {
            let mut parts = current.get_value();
            assign(&mut parts, index, part);
            import.change(|options| apply(&parts, &current.get_value(), options));
        };
        let part = current.read_value().get(index).cloned().unwrap_or_default();
        view! { <th class:used=!part.is_empty()><span class="name">{header.clone()}</span>{select(format!("Part of {header}"), offered.clone(), Signal::stored(part.clone()), pick)}</th> }
    };
    let row = |cells: &Vec<String>| view! { <tr>{cells.iter().map(|cell| view! { <td>{cell.clone()}</td> }).collect_view()}</tr> };
    let chooser = |label: &str, all: Vec<String>, now: &Option<String>, set: fn(&mut ImportOptions, String)| {
        let now = now.clone().filter(|_| all.len() > 1)?;
        let all = all
            .iter()
            .chain((!all.contains(&now)).then_some(&now))
            .map(|one| (one.clone(), format!("{label}: {one}")))
            .collect();
        Some(select(label, all, Signal::stored(now), move |value| import.change(|options| set(options, value))))
    };
    let choosers = [
        chooser("Sheet", file.sheets.clone(), &file.sheet, |options, sheet| {
            *options = ImportOptions { kind: options.kind, sheet: Some(sheet), ..ImportOptions::default() }
        }),
        chooser("Encoding", ENCODINGS.map(String::from).into(), &file.encoding, |options, encoding| {
            options.encoding = Some(encoding)
        }),
        chooser(
            "Separator",
            ["/", ">", "\\", "|", " - ", "."].map(String::from).into(),
            &report.layout.separator,
            |options, separator| options.separator = Some(separator),
        ),
    ];
    let sample = view! {
        <div class="sample" tabindex="0" role="group" aria-label="Sample rows">
            <table>
                <thead><tr>{file.columns.iter().enumerate().map(heading).collect_view()}</tr></thead>
                <tbody>{file.sample.iter().map(row).collect_view()}</tbody>
            </table>
        </div>
    };
    let about = format!(
        "{} of {}. If a column was read wrongly, correct it here.",
        counted(file.rows, "row", "rows"),
        file.format.to_uppercase()
    );
    section("Columns", about, choosers, sample.into_any())
}

fn asked(options: &ImportOptions, columns: usize) -> Vec<String> {
    let ImportOptions { key, name, parent, path, org, r#type, email, role, expires, .. } = options.clone();
    let level =
        |entry: &str| entry.split_once(':').map(|(code, name)| Level { code: Some(code.into()), name: name.into() });
    let levels = options.levels.iter().flat_map(|levels| levels.split(',')).filter_map(level).collect();
    let layout = Layout { key, name, parent, path, org, r#type, email, role, expires, levels, ..Layout::default() };
    played(&layout, &Vec::from_iter((1..=columns).map(|column| format!("#{column}"))))
}
