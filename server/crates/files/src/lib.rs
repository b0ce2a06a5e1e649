//! Files that people import and export. Nothing here touches the database.
//!
//! `read` turns bytes into a `Table`. Each module of `layouts` and `records` proposes readings of it, with what the
//! values say for them, and `choose` takes one or asks. `contents` is what that reading gives.

mod cells;
pub mod chart;
pub mod choose;
mod columns;
pub mod contents;
pub mod directory;
mod layouts;
pub mod read;
pub mod records;
mod renumbering;
mod sheet;
mod sketch;
pub mod spool;
pub mod spreadsheet;
pub mod table;
pub mod words;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use orgtree_core::wire::{RowCode, RowProblem};

type Result<T> = std::result::Result<T, orgtree_core::problem::Problem>;

const LEFT_OUT: &str = "The row is left out.";

/// The problems of one file.
#[derive(Default)]
pub struct Problems(Vec<RowProblem>);

impl Problems {
    pub fn add(&mut self, line: u32, code: RowCode, detail: String, repair: impl Into<String>) {
        self.0.push(RowProblem { line, code, detail, repair: Some(repair.into()), choices: Vec::new() });
    }

    /// For a row that cannot be used.
    pub fn skip(&mut self, line: u32, code: RowCode, detail: String) {
        self.add(line, code, detail, LEFT_OUT);
    }

    /// For a row with an error, or with a formula that has no value, where a value is needed.
    fn fault(&mut self, line: u32, column: &str, cell: &str) {
        let what = match cell {
            table::UNSTORED => {
                "a formula with no stored value. Open the workbook in a spreadsheet program and save it".into()
            }
            error => format!("the error {}. Correct its formula", quoted(error)),
        };
        self.skip(line, RowCode::InvalidValue, format!("The column {} holds {what}.", quoted(column)));
    }

    /// Where the file is the whole truth, leaving a row out would remove what it stands for, and so is no repair.
    pub fn forbid_skipping(&mut self) {
        for problem in self.0.iter_mut().filter(|problem| problem.repair.as_deref() == Some(LEFT_OUT)) {
            problem.repair = None;
            problem.detail += " No row can be left out while what is missing is removed.";
        }
    }

    pub fn by_line(mut self) -> Vec<RowProblem> {
        self.0.sort_by_key(|problem| problem.line);
        self.0
    }
}

/// A cell in a sentence. A long one is cut, and a control character is made visible.
pub fn quoted(cell: &str) -> String {
    const MOST: usize = 80;
    let shown: String = cell.chars().take(MOST).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    format!("“{shown}{}”", if cell.chars().nth(MOST).is_some() { "…" } else { "" })
}

/// Stands for a value in a set, where holding the values would copy the file.
fn digest(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}
