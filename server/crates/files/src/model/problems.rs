//! What is wrong with the rows of a file.

use orgtree_core::wire::{RowCode, RowProblem};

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
    const MAX_CHARS: usize = 80;
    let shown: String = cell.chars().take(MAX_CHARS).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    format!("“{shown}{}”", if cell.chars().nth(MAX_CHARS).is_some() { "…" } else { "" })
}
