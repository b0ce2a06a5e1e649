//! The one place that takes a reading of a file, or asks which to take.

pub mod contents;

use std::cmp::Reverse;

use orgtree_core::{
    text::listed,
    time::Timestamp,
    wire::{Choice, ImportKind, ImportOptions, RowCode, RowProblem, Spellings},
};
use orgtree_logging::internal;

use crate::{
    layouts::{
        orgs::{self, Chart},
        records,
        sheet::Sheet,
        summary::Summary,
    },
    model::{
        Result,
        columns::Columns,
        directory::Directory,
        problems::quoted,
        reading::{Fit, Reading},
        table::{Ambiguity, Table},
    },
    read,
};

/// Readings that are compared or offered. The result of each is worked out from the whole file.
const MAX_CHOICES: usize = 24;

/// What a file is read against.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// The file, for reading it again in another way.
    pub bytes: &'a [u8],
    pub options: &'a ImportOptions,
    pub directory: &'a Directory<'a>,
    /// The names of the custom roles that can be given in the subtree.
    pub roles: &'a [String],
    pub now: Timestamp,
}

pub enum Outcome<T> {
    Read(T),
    /// An `ambiguous_layout` problem.
    Ask(RowProblem),
}

impl<T> Outcome<T> {
    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Outcome<U> {
        match self {
            Self::Read(read) => Outcome::Read(convert(read)),
            Self::Ask(question) => Outcome::Ask(question),
        }
    }
}

fn question<T>(line: u32, detail: String, choices: Vec<Choice>) -> Outcome<T> {
    Outcome::Ask(RowProblem { line, code: RowCode::AmbiguousLayout, detail, repair: None, choices })
}

/// The orgs of a table, and the columns that they were read by.
pub fn orgs(table: &Table, context: Context) -> Result<Outcome<(Columns, Chart)>> {
    let columns = match columns(table, context)? {
        Outcome::Read(columns) => columns,
        Outcome::Ask(question) => return Ok(Outcome::Ask(question)),
    };
    let chart = orgs::read(table, &columns, context.options, context.options.spellings, context.directory)?;
    let (line, detail) = match (&chart.changed_key, &chart.clash) {
        (None, None) => return Ok(Outcome::Read((columns, chart))),
        (Some(changed_key), _) => (
            changed_key.line,
            format!(
                "{} had the key {}, and has {} in this file. Say whether orgs are matched by their names or by their keys.",
                quoted(&changed_key.name),
                quoted(&changed_key.key_before),
                quoted(&changed_key.key)
            ),
        ),
        (None, Some(clash)) => (
            clash.line,
            format!(
                "{} and {} differ only in how they are written. Say whether such names are one org or two.",
                quoted(&clash.first),
                quoted(&clash.second)
            ),
        ),
    };
    Ok(question(line, detail, context.choices(table, &columns)?))
}

/// The part that each column of a table plays.
pub fn columns(table: &Table, context: Context) -> Result<Outcome<Columns>> {
    if let Some(doubt) = &table.doubt {
        return Ok(question(doubt.line, doubt.question.clone(), context.offer_alternatives(doubt)?));
    }
    Ok(match context.decide(table)? {
        Decision::One(columns) => Outcome::Read(columns),
        Decision::Open(detail, readings) => question(table.header_line(), detail, context.offer(table, &readings)?),
    })
}

enum Decision {
    One(Columns),
    /// A question, and the readings to offer, the likeliest first.
    Open(String, Vec<Columns>),
}

/// What is still to be said about a reading once its columns are known.
#[derive(Default)]
struct OpenQuestions {
    /// A level is spelled in two ways.
    spellings: bool,
    /// The rows may have been numbered anew.
    keys: bool,
}

/// A reading with the digest of its result.
struct Tried<'a> {
    reading: &'a Reading,
    digest: u64,
}

impl Tried<'_> {
    /// Two layouts that give one tree agree. Within one layout the keys count too, since later files are matched by them.
    fn agrees(&self, other: &Self) -> bool {
        let (mine, theirs) = (&self.reading.columns, &other.reading.columns);
        self.digest == other.digest && (mine.place != theirs.place || mine.key == theirs.key)
    }
}

impl Context<'_> {
    fn kind(&self) -> ImportKind {
        self.options.kind.unwrap_or_default()
    }

    fn decide(self, table: &Table) -> Result<Decision> {
        let sheet = Sheet::new(table, self.options, self.directory);
        let readings = match self.kind() {
            ImportKind::Orgs => orgs::propose(&sheet)?,
            ImportKind::Members => records::members::propose(&sheet, self.roles, self.now)?,
            ImportKind::Resources => records::resources::propose(&sheet)?,
        };
        drop(sheet);
        let Some((at, leader)) = readings.iter().enumerate().min_by_key(|(_, reading)| Reverse(reading.strength()))
        else {
            return Ok(Decision::Open(unknown(self.kind()).into(), Vec::new()));
        };
        // A reading that gives the leader's result may stand in for it: to clear its doubt, or since it comes first.
        let matters = |(index, other): &(usize, &Reading)| {
            other.competes_with(leader) || (other.fit >= Fit::Shown && (*index < at || leader.doubt.is_some()))
        };
        let others = readings.iter().enumerate().filter(|(index, _)| *index != at).filter(matters);
        let mut compared: Vec<(usize, &Reading)> = [(at, leader)].into_iter().chain(others).take(MAX_CHOICES).collect();
        let is_sure = |reading: &Reading| reading.doubt.is_none() && reading.fit > Fit::Offered;
        if compared.len() == 1 && is_sure(leader) {
            return Ok(Decision::One(leader.columns.clone()));
        }
        compared.sort_by_key(|(index, reading)| (!reading.is_named, *index));
        let tried = |reading| {
            Ok(Tried { reading, digest: self.summary(table, &reading.columns, Some(Spellings::Keep))?.0.digest })
        };
        let tried: Vec<Tried> = compared.iter().map(|(_, reading)| tried(*reading)).collect::<Result<_>>()?;
        let lead = tried.iter().find(|one| std::ptr::eq(one.reading, leader)).ok_or_else(|| internal("no leader"))?;
        let (alike, mut rivals): (Vec<&Tried>, Vec<&Tried>) = tried.iter().partition(|other| other.agrees(lead));
        rivals.retain(|other| other.reading.competes_with(leader));
        if let Some(sure) = alike.iter().find(|one| is_sure(one.reading)).filter(|_| rivals.is_empty()) {
            // Keys outlast a move, so the leader's are not given up for the reading that has only confirmed it.
            let has_only_keys =
                leader.columns.key.is_some() && sure.reading.columns.key.is_none() && leader.doubt.is_some();
            return Ok(Decision::One(if has_only_keys { leader } else { sure.reading }.columns.clone()));
        }
        let contenders: Vec<&Columns> = [lead].into_iter().chain(rivals).map(|one| &one.reading.columns).collect();
        let detail = one_part_differs(table, &contenders).or_else(|| leader.doubt.clone()).unwrap_or_else(|| {
            match contenders.len() {
                1 => unknown(self.kind()).into(),
                _ => "The file can be read in more than one way. Say which is right.".into(),
            }
        });
        let mut offered: Vec<&Reading> = readings.iter().collect();
        offered.sort_by_key(|reading| (!contenders.contains(&&reading.columns), Reverse(reading.strength())));
        Ok(Decision::Open(
            detail,
            offered.into_iter().take(MAX_CHOICES).map(|reading| reading.columns.clone()).collect(),
        ))
    }

    fn summary(
        self,
        table: &Table,
        columns: &Columns,
        spellings: Option<Spellings>,
    ) -> Result<(Summary, OpenQuestions)> {
        Ok(match self.kind() {
            ImportKind::Orgs => {
                let chart = orgs::read(table, columns, self.options, spellings, self.directory)?;
                (
                    Summary::of_tree(&chart.entries),
                    OpenQuestions { spellings: chart.clash.is_some(), keys: chart.changed_key.is_some() },
                )
            }
            ImportKind::Members => {
                (records::members::summary(table, columns, self.directory), OpenQuestions::default())
            }
            ImportKind::Resources => {
                (records::resources::summary(table, columns, self.directory), OpenQuestions::default())
            }
        })
    }

    /// One choice for a reading, or one for each way to settle its spellings and its keys.
    fn choices(self, table: &Table, columns: &Columns) -> Result<Vec<Choice>> {
        let (summary, open_questions) = self.summary(table, columns, self.options.spellings)?;
        let spelled = if open_questions.spellings {
            let (merged, _) = self.summary(table, columns, Some(Spellings::Merge))?;
            vec![
                (merged, Some(Spellings::Merge), "Names that are written alike are one org. "),
                (summary, Some(Spellings::Keep), "Each spelling is an org of its own. "),
            ]
        } else {
            vec![(summary, self.options.spellings, "")]
        };
        let explicit_options = ImportOptions { preview_token: None, ..columns.explicit_options(self.options) };
        let described = columns.description(table, self.kind());
        let keyed = if open_questions.keys {
            let keyless = Columns { key: None, ..columns.clone() }.description(table, self.kind());
            vec![
                (Some(String::new()), format!("Orgs are matched by name, and keep their members. {keyless}")),
                (explicit_options.key.clone(), format!("Orgs are matched by key, and renamed. {described}")),
            ]
        } else {
            vec![(explicit_options.key.clone(), described)]
        };
        let mut choices = Vec::new();
        for (key, description) in &keyed {
            for (summary, spellings, more) in &spelled {
                let options = ImportOptions { spellings: *spellings, key: key.clone(), ..explicit_options.clone() };
                choices.push(Choice {
                    description: format!("{more}{description}"),
                    query: serde_urlencoded::to_string(options).map_err(internal)?,
                    sample: summary.rows.clone(),
                    unused: columns.unused(table),
                });
            }
        }
        Ok(choices)
    }

    fn offer(self, table: &Table, readings: &[Columns]) -> Result<Vec<Choice>> {
        let mut choices: Vec<Choice> = Vec::new();
        for columns in readings {
            if choices.len() < MAX_CHOICES {
                let new = self.choices(table, columns)?;
                let is_new = |choice: &Choice| choices.iter().all(|other| other.query != choice.query);
                choices.extend(Vec::from_iter(new.into_iter().filter(is_new)));
            }
        }
        Ok(choices)
    }

    /// The readings of each table that the bytes can be made into.
    fn offer_alternatives(self, doubt: &Ambiguity) -> Result<Vec<Choice>> {
        let mut all = Vec::new();
        for alternative in &doubt.alternatives {
            let context = Context { options: &alternative.options, ..self };
            let choices = read::table(self.bytes, context.options).and_then(|table| match &table.doubt {
                Some(doubt) => context.offer_alternatives(doubt),
                None => match context.decide(&table)? {
                    Decision::One(columns) => context.choices(&table, &columns),
                    Decision::Open(_, readings) => context.offer(&table, &readings),
                },
            });
            // A table that cannot be read, such as one with no rows, is no choice.
            let described = |choice: Choice| Choice {
                description: format!("{} {}", alternative.description, choice.description),
                ..choice
            };
            all.extend(choices.into_iter().flatten().take(MAX_CHOICES).map(described));
        }
        Ok(all)
    }
}

fn unknown(kind: ImportKind) -> &'static str {
    match kind {
        ImportKind::Orgs => "The values do not show how the orgs are arranged. Say which columns do.",
        ImportKind::Members => {
            "The columns of the e-mail address and the role could not both be told. Say which they are."
        }
        ImportKind::Resources => "No column looks like the name. Say which it is.",
    }
}

/// The question, if the readings differ only in the column that plays one part.
fn one_part_differs(table: &Table, readings: &[&Columns]) -> Option<String> {
    let all: Vec<Vec<(&str, usize)>> = readings.iter().map(|columns| columns.parts()).collect();
    let differing: Vec<Vec<(&str, usize)>> = all
        .iter()
        .map(|parts| parts.iter().copied().filter(|part| !all.iter().all(|other| other.contains(part))).collect())
        .collect();
    let (part, _) = *differing.first()?.first()?;
    let column = |parts: &Vec<(&str, usize)>| match **parts {
        [(own, column)] if own == part => Some(quoted(table.column(column))),
        _ => None,
    };
    let columns: Vec<String> = differing.iter().map(column).collect::<Option<_>>()?;
    Some(format!("The columns {} could each be the {part}. Say which it is.", listed(columns)))
}
