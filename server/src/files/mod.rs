//! Files that people import and export. Nothing here touches the database.
//!
//! `read` turns bytes into a `Table`, `detect` tells which column is which, and `chart` reads orgs from the rows.

pub mod chart;
pub mod detect;
pub mod read;
pub mod spreadsheet;
pub mod table;
pub mod words;

use orgtree_core::wire::{RowCode, RowProblem};

/// The problems of one file.
#[derive(Default)]
pub struct Problems(Vec<RowProblem>);

impl Problems {
    pub fn add(&mut self, line: u32, code: RowCode, detail: String, repair: impl Into<String>) {
        self.0.push(RowProblem { line, code, detail, repair: Some(repair.into()) });
    }

    /// For a row that cannot be used.
    pub fn skip(&mut self, line: u32, code: RowCode, detail: String) {
        self.add(line, code, detail, "The row is left out.");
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
