//! Workbooks of Excel 97 to 2003.
//!
//! The library reads a whole workbook at once, and copies a shared text or formula into each cell that uses it. So what
//! that would come to is added up first.

use std::io::{Cursor, Read};

use calamine::{Data, Reader, Xls, XlsError, XlsOptions};
use orgtree_core::limits::IMPORT_BYTES;

use super::{Workbook, damaged, epoch, grid::Grid, unstored, value, visible};
use crate::{
    model::{
        Result,
        table::{Table, too_large, too_many},
    },
    read::errors::unsupported,
};

/// In the rectangles that the sheets' cells span, which are held in memory.
const MAX_CELLS: usize = 2_000_000;
const MAX_SHEETS: usize = 255;

// The kinds of record, from [MS-XLS] 2.3.
const FORMULA: u16 = 0x06;
const DEFINED_NAME: u16 = 0x18;
const CONTINUE: u16 = 0x3c;
const SHEET: u16 = 0x85;
const SHARED_TEXTS: u16 = 0xfc;
const SHARED_TEXT_CELL: u16 = 0xfd;
const ARRAY_FORMULA: u16 = 0x221;
const SHARED_FORMULA: u16 = 0x4bc;
const START: u16 = 0x809;

pub struct Book<'a>(Xls<Cursor<&'a [u8]>>);

impl<'a> Book<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let other = || unsupported("a damaged .xls file, a workbook with a password, or another kind of document");
        let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(|_| other())?;
        let stream = file.open_stream("Workbook").or_else(|_| file.open_stream("Book")).map_err(|_| other())?;
        let mut records = Vec::new();
        stream.take(IMPORT_BYTES as u64).read_to_end(&mut records).map_err(damaged)?;
        check_unpacked_size(&records)?;
        drop(records);
        let mut options = XlsOptions::default();
        options.max_cells = MAX_CELLS;
        Xls::new_with_options(Cursor::new(bytes), options).map(Self).map_err(|error| match error {
            XlsError::Password => unsupported("a workbook with a password"),
            XlsError::CellLimitExceeded { .. } => too_many(MAX_CELLS, "cells"),
            error => damaged(error),
        })
    }
}

impl Workbook for Book<'_> {
    const FORMAT: &'static str = "xls";

    fn sheets(&self) -> Vec<String> {
        visible(self.0.sheets_metadata())
    }

    fn table(&mut self, sheet: &str) -> Result<Table> {
        let epoch = epoch(self.0.has_1904_epoch());
        let mut grid = Grid::default();
        self.0.merge_cells_by_sheet_name(sheet).map_err(damaged)?.into_iter().for_each(|merge| grid.merge(merge));
        let range = self.0.worksheet_range(sheet).map_err(damaged)?;
        let formulas = self.0.worksheet_formula(sheet).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        let cells = || range.used_cells().map(|(row, column, data)| ((top + row as u32, left + column as u32), data));
        let is_formula = |at| formulas.get_value(at).is_some_and(|formula| !formula.is_empty());
        // The format has no way to store no value, so a library that writes it stores a blank or 0 for every formula.
        let is_blank = |data: &Data| matches!(data, Data::Float(0.0)) || *data == Data::String(String::new());
        let is_worked_out = cells().any(|(at, data)| is_formula(at) && !is_blank(data));
        for (at, data) in cells() {
            grid.put(at, if !is_worked_out && is_formula(at) { unstored() } else { value(data.clone(), 0, epoch) })?;
        }
        let mut table = grid.finish()?;
        table.epoch = epoch;
        Ok(table)
    }
}

/// A little-endian number at the start of `bytes`.
fn number<const N: usize>(bytes: &[u8]) -> Option<usize> {
    Some(bytes.first_chunk::<N>()?.iter().rev().fold(0, |number, byte| number << 8 | usize::from(*byte)))
}

struct Record<'a> {
    offset: usize,
    kind: u16,
    data: &'a [u8],
}

fn records(stream: &[u8]) -> impl Iterator<Item = Record<'_>> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let offset = next;
        let rest = stream.get(next..)?;
        let data = rest.get(4..4 + number::<2>(rest.get(2..)?)?)?;
        next += 4 + data.len();
        Some(Record { offset, kind: number::<2>(rest)? as u16, data })
    })
}

fn check_unpacked_size(stream: &[u8]) -> Result<()> {
    let of_kind = |kinds: &'static [u16]| records(stream).filter(move |record| kinds.contains(&record.kind));
    let longest = |kinds| of_kind(kinds).map(|record| record.data.len()).max().unwrap_or(0);
    // Each sheet starts at a record of its own, or its cells would be read more often than they are counted here.
    let mut starts: Vec<usize> = of_kind(&[SHEET]).filter_map(|record| number::<4>(record.data)).collect();
    if starts.len() > MAX_SHEETS {
        return Err(too_many(MAX_SHEETS, "sheets"));
    }
    let sheets = starts.len();
    starts.sort_unstable();
    let found = of_kind(&[START]).filter(|record| starts.binary_search(&record.offset).is_ok()).count();
    if found < sheets || of_kind(&[SHARED_TEXTS]).count() > 1 {
        return Err(damaged("its sheets overlap"));
    }
    let mut from_texts = records(stream).skip_while(|record| record.kind != SHARED_TEXTS);
    let first = from_texts.next().and_then(|record| record.data.get(8..)).unwrap_or_default();
    let more = from_texts.take_while(|record| record.kind == CONTINUE).map(|record| record.data);
    let mut texts = Texts { rest: first, more };
    let lengths: Vec<usize> = std::iter::from_fn(|| texts.skip_one()).collect();
    let length = |cell: Record| lengths.get(number::<4>(cell.data.get(6..)?)?).copied();
    // Five bytes of a formula can stand for a name.
    let growth = 1 + longest(&[DEFINED_NAME, SHEET]).min(255) / 5;
    let shared = longest(&[SHARED_FORMULA, ARRAY_FORMULA]);
    let size = of_kind(&[SHARED_TEXT_CELL]).filter_map(length).sum::<usize>()
        + of_kind(&[FORMULA]).map(|formula| formula.data.len().max(shared) * growth).sum::<usize>();
    if size > IMPORT_BYTES { Err(too_large(format!("{} MiB in it once unpacked", IMPORT_BYTES >> 20))) } else { Ok(()) }
}

/// The shared texts, which run on from one record into the next.
struct Texts<'a, I> {
    rest: &'a [u8],
    more: I,
}

impl<'a, I: Iterator<Item = &'a [u8]>> Texts<'a, I> {
    fn take<const N: usize>(&mut self) -> Option<usize> {
        while self.rest.is_empty() {
            self.rest = self.more.next()?;
        }
        let taken = number::<N>(self.rest)?;
        self.rest = self.rest.get(N..)?;
        Some(taken)
    }

    /// Passes over one text, and returns its length.
    fn skip_one(&mut self) -> Option<usize> {
        let length = self.take::<2>()?;
        let mut flags = self.take::<1>()?;
        let runs = if flags & 8 != 0 { self.take::<2>()? } else { 0 };
        let phonetics = if flags & 4 != 0 { self.take::<4>()? } else { 0 };
        for _ in 0..length {
            // A text that runs on says again how wide its characters are.
            if self.rest.is_empty() {
                flags = self.take::<1>()?;
            }
            self.rest = self.rest.get(1 + (flags & 1)..)?;
        }
        (0..4 * runs + phonetics).try_for_each(|_| self.take::<1>().map(drop))?;
        Some(length)
    }
}
