//! The core's CSV, as the body of an export.

pub use orgtree_core::spreadsheet::unescape;
use orgtree_core::spreadsheet::{lines, write};

use super::spool::Spool;

type Result<T> = std::result::Result<T, orgtree_core::problem::Problem>;

/// So many rows are in memory at a time.
const ROWS_AT_ONCE: usize = 2000;

/// A spooled file of `N` columns.
pub struct Spreadsheet<const N: usize> {
    file: Spool,
    rows: Vec<[String; N]>,
}

impl<const N: usize> Spreadsheet<N> {
    pub async fn new(header: [&str; N]) -> Result<Self> {
        let mut file = Spool::default();
        file.write(write(header, [].into_iter())).await.map(|()| Self { file, rows: Vec::new() })
    }

    pub async fn add(&mut self, rows: impl IntoIterator<Item = [String; N]>) -> Result<()> {
        for row in rows {
            self.rows.push(row);
            if self.rows.len() == ROWS_AT_ONCE {
                self.file.write(lines(self.rows.drain(..))).await?;
            }
        }
        Ok(())
    }

    pub async fn finish(mut self) -> Result<Spool> {
        self.file.write(lines(self.rows.into_iter())).await.map(|()| self.file)
    }
}
