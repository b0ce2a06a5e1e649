//! Excel workbooks.

use std::{collections::HashSet, io::Cursor};

use calamine::{DataRef, Reader, Xlsx, XlsxError};

use super::{Workbook, damaged, epoch, grid::Grid, unstored, value, visible};
use crate::model::{Result, table::Table};

pub struct Book<'a>(Xlsx<Cursor<&'a [u8]>>);

impl<'a> Book<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        Xlsx::new(Cursor::new(bytes)).map(Self).map_err(damaged)
    }

    /// The formulas that were never worked out. A library that writes workbooks stores nothing for them, or 0 for all.
    fn unstored(&mut self, sheet: &str) -> std::result::Result<HashSet<(u32, u32)>, XlsxError> {
        let mut reader = self.0.worksheet_cells_reader(sheet)?;
        let mut empty = HashSet::new();
        let mut zero = Vec::new();
        let mut is_worked_out = false;
        while let Some(cell) = reader.next_cell_with_formula_metadata()? {
            match cell.value {
                _ if cell.formula.is_none() => {}
                DataRef::Empty => drop(empty.insert(cell.pos)),
                DataRef::Float(0.0) => zero.push(cell.pos),
                DataRef::DateTime(time) if time.as_f64() == 0.0 => zero.push(cell.pos),
                _ => is_worked_out = true,
            }
        }
        empty.extend(zero.into_iter().filter(|_| !is_worked_out));
        Ok(empty)
    }
}

impl Workbook for Book<'_> {
    const FORMAT: &'static str = "xlsx";

    fn sheets(&self) -> Vec<String> {
        visible(self.0.sheets_metadata())
    }

    /// Reads cell by cell. Asking for the whole sheet would allocate the rectangle between its furthest cells.
    fn table(&mut self, sheet: &str) -> Result<Table> {
        let unstored_at = match self.unstored(sheet) {
            Err(XlsxError::NotAWorksheet(_)) => return Ok(Table::default()),
            other => other.map_err(damaged)?,
        };
        let epoch = epoch(self.0.has_1904_epoch());
        let mut grid = Grid::default();
        self.0.merge_cells_by_sheet_name(sheet).map_err(damaged)?.into_iter().for_each(|merge| grid.merge(merge));
        let mut reader = self.0.worksheet_cells_reader(sheet).map_err(damaged)?;
        while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
            let style = reader.styles().get(style);
            // A code such as 007 is often the number 7 with the format 000.
            let format = style.and_then(|style| style.number_format.as_ref()).map(|format| &format.format_code);
            let zeros = format.filter(|format| format.len() < 32 && format.bytes().all(|byte| byte == b'0'));
            let mut value = match unstored_at.contains(&cell.get_position()) {
                true => unstored(),
                false => value(cell.get_value().clone().into(), zeros.map_or(0, String::len), epoch),
            };
            let steps = style.and_then(|style| style.alignment.as_ref()?.indent).unwrap_or(0);
            value.indent = value.indent.saturating_add(steps.saturating_mul(2));
            grid.put(cell.get_position(), value)?;
        }
        let mut table = grid.finish()?;
        table.epoch = epoch;
        Ok(table)
    }
}
