//! How a file was read: the part that each column plays, over sample rows, for correcting.

use super::{Import, question::unused};
use crate::base::*;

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

type Part = (&'static str, &'static str);

/// The parts that say where a row belongs, each by its query parameter and with its label. A layout has at most one.
const PLACING: [Part; 7] = [
    ("parent", "Parent"),
    ("path", "Path"),
    ("dn", "Distinguished name"),
    ("outline", "Outline code"),
    ("indent", "Indented name"),
    ("depth", "Depth"),
    ("org", "Org"),
];

/// The parts to choose from. A level's are `code1`, `name1` and so on.
fn parts(kind: ImportKind, columns: usize) -> Vec<(String, String)> {
    let own: &[Part] = match kind {
        ImportKind::Orgs | ImportKind::Resources => &[("key", "Key"), ("name", "Name")],
        ImportKind::Members => &[("email", "E-mail"), ("role", "Role"), ("expires", "Expires"), ("name", "Name")],
    };
    let kinds = (kind == ImportKind::Resources).then_some(&("type", "Type"));
    let placing = PLACING.iter().filter(|(part, _)| (*part == "org") != (kind == ImportKind::Orgs));
    let levels = (1..=columns.min(LEVELS_OFFERED))
        .flat_map(|level| ["code", "name"].map(|part| (format!("{part}{level}"), format!("Level {level} {part}"))));
    let fixed = [("", "Not used")].iter().chain(own).chain(kinds).chain(placing);
    fixed.map(|(part, label)| (part.to_string(), label.to_string())).chain(levels).collect()
}

/// The fields of a layout, or of the options, that name one column. A column with two parts shows the first.
macro_rules! by_part {
    ($($fields:tt)+) => {
        [
            ("parent", $($fields)+.parent),
            ("path", $($fields)+.path),
            ("dn", $($fields)+.dn),
            ("outline", $($fields)+.outline),
            ("indent", $($fields)+.indent),
            ("depth", $($fields)+.depth),
            ("org", $($fields)+.org),
            ("name", $($fields)+.name),
            ("key", $($fields)+.key),
            ("type", $($fields)+.r#type),
            ("email", $($fields)+.email),
            ("role", $($fields)+.role),
            ("expires", $($fields)+.expires),
        ]
    };
}

/// The part that each column plays.
fn column_parts(single: &[(&str, &Option<String>)], levels: &[Level], columns: &[String]) -> Vec<String> {
    let single = single.iter().map(|(part, header)| (part.to_string(), header.as_ref()));
    let levels = levels.iter().zip(1..).flat_map(|(level, number)| {
        [(format!("name{number}"), Some(&level.name)), (format!("code{number}"), level.code.as_ref())]
    });
    let parts: Vec<(String, Option<&String>)> = single.chain(levels).collect();
    let part = |column| parts.iter().find(|(_, header)| *header == Some(column)).map(|(part, _)| part.clone());
    columns.iter().map(|column| part(column).unwrap_or_default()).collect()
}

fn is_level(part: &str) -> bool {
    part.ends_with(|c: char| c.is_ascii_digit())
}

fn is_placing(part: &str) -> bool {
    is_level(part) || PLACING.iter().any(|(placing, _)| *placing == part)
}

/// Gives one column a part. It is taken from whichever had it, and so are the parts of any other layout.
fn assign(parts: &mut [String], column: usize, part: String, kind: ImportKind) {
    let clashes = |other: &str| match (is_level(other), is_level(&part)) {
        _ if other == part => true,
        (true, true) => false,
        // The levels of a chart are its keys and names too.
        (true, false) | (false, true) if kind == ImportKind::Orgs => true,
        _ => is_placing(other) && is_placing(&part),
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
    for (part, option) in by_part!(&mut options) {
        let is_settled =
            option.is_some() || before.iter().any(|other| other == part || (part == "org" && is_level(other)));
        *option = Some(column(part)).filter(|column| is_settled || !column.is_empty());
    }
    // These were said of the column that placed the rows before.
    if parts.iter().zip(before).any(|(now, then)| now != then && (is_placing(now) || is_placing(then))) {
        options.top = None;
        options.separator = None;
        options.path_of = None;
        options.path_order = None;
    }
}

/// What was said of the file's contents no longer holds.
fn reset_options(options: &ImportOptions) -> ImportOptions {
    ImportOptions { kind: options.kind, ..ImportOptions::default() }
}

pub fn columns(import: Import, report: &ImportReport) -> AnyView {
    let file = &report.file;
    let options = import.options.get_untracked();
    // Half-made choices are not a layout yet, so they are read back from what was asked.
    let current = if report.layout.kind.is_none() {
        asked(&options, file.columns.len())
    } else {
        column_parts(&by_part!(&report.layout), &report.layout.levels, &file.columns)
    };
    let kind = options.kind.unwrap_or_default();
    let offered = parts(kind, file.columns.len());
    let current = StoredValue::new(current);
    let heading = |(index, header): (usize, &String)| {
        let pick = move |part| {
            let mut parts = current.get_value();
            assign(&mut parts, index, part, kind);
            import.change(|options| apply(&parts, &current.get_value(), options));
            // The next choice builds on this one, also if it is made before the new preview has come.
            current.set_value(parts);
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
            *options = ImportOptions { sheet: Some(sheet), ..reset_options(options) }
        }),
        chooser("Encoding", ENCODINGS.map(String::from).into(), &file.encoding, |options, encoding| {
            options.encoding = Some(encoding)
        }),
        chooser(
            "Delimiter",
            [",", ";", "tab", "|", "none"].map(String::from).into(),
            &file.delimiter,
            |options, delimiter| {
                *options = ImportOptions {
                    delimiter: Some(delimiter),
                    encoding: options.encoding.take(),
                    ..reset_options(options)
                }
            },
        ),
        chooser(
            "Separator",
            ["/", ">", "\\", "|", " - ", "."].map(String::from).into(),
            &report.layout.separator,
            |options, separator| options.separator = Some(separator),
        ),
        (options != reset_options(&options))
            .then(|| button("Start over").on(move || import.change(|options| *options = reset_options(options)))),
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
    let unused = report.layout.kind.and_then(|_| unused(&report.layout.unused));
    section("Columns", about, choosers, block("stack", [sample.into_any()].into_iter().chain(unused).collect()))
}

fn asked(options: &ImportOptions, columns: usize) -> Vec<String> {
    let level =
        |entry: &str| entry.split_once(':').map(|(code, name)| Level { code: Some(code.into()), name: name.into() });
    let levels = Vec::from_iter(options.levels.iter().flat_map(|levels| levels.split(',')).filter_map(level));
    column_parts(&by_part!(&options), &levels, &Vec::from_iter((1..=columns).map(|column| format!("#{column}"))))
}
