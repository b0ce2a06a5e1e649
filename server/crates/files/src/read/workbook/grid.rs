//! Collects a sheet's cells into rows, and repeats a merged cell in each row that it covers.
//!
//! A merge across columns is not repeated: there it is a title, or an org that has no lower levels.

use std::collections::BTreeMap;

use calamine::Dimensions;
use orgtree_core::limits::IMPORT_COLUMNS;

use crate::model::{
    Result,
    table::{Table, Value, too_many},
};

/// More than Excel holds. A row of such cells is in memory before the table's limits apply to it.
pub const CELL_BYTES: usize = 100_000;

/// Rows and columns count from 0. Cells are put in the order of their rows.
#[derive(Default)]
pub struct Grid {
    table: Table,
    row: u32,
    cells: BTreeMap<u32, Value<'static>>,
    /// The last row of each merge, by its first cell.
    merges: BTreeMap<(u32, u32), u32>,
    /// By column: the value that a merge carries down, and its last row.
    carried: BTreeMap<u32, (Value<'static>, u32)>,
}

impl Grid {
    /// Must be told before the merge's first cell is put.
    pub fn merge(&mut self, Dimensions { start, end }: Dimensions) {
        if end.0 > start.0 {
            self.merges.insert(start, end.0);
        }
    }

    pub fn put(&mut self, (row, column): (u32, u32), value: Value<'static>) -> Result<()> {
        if value.text.is_empty() {
            return Ok(());
        }
        if column as usize >= IMPORT_COLUMNS {
            return Err(too_many(IMPORT_COLUMNS, "columns"));
        }
        if value.text.len() > CELL_BYTES {
            return Err(too_many(CELL_BYTES, "bytes in one cell"));
        }
        if row != self.row {
            self.end_row()?;
            self.row = row;
        }
        if let Some(last) = self.merges.remove(&(row, column)) {
            self.carried.insert(column, (value.clone(), last));
        }
        self.cells.insert(column, value);
        Ok(())
    }

    fn end_row(&mut self) -> Result<()> {
        self.carried.retain(|_, (_, last)| *last >= self.row);
        let mut cells = std::mem::take(&mut self.cells);
        // What a merge hides is not what people see, so the merged value wins.
        cells.extend(self.carried.iter().map(|(column, (value, _))| (*column, value.clone())));
        let cells = cells.into_iter().map(|(column, value)| (column as usize, value));
        self.table.push(self.row.saturating_add(1), cells).map(drop)
    }

    pub fn finish(mut self) -> Result<Table> {
        self.end_row()?;
        Ok(self.table)
    }
}
