//! OpenDocument spreadsheets. They are read here because the library for workbooks does not tell of their merged
//! cells, and writes out repeated ones before any limit can be applied.

use calamine::Dimensions;
use orgtree_core::limits::{IMPORT_COLUMNS, IMPORT_ROWS};
use quick_xml::{
    Reader, XmlVersion,
    escape::resolve_xml_entity,
    events::{BytesStart, Event},
};

use super::{
    Workbook, damaged,
    grid::{CELL_BYTES, Grid},
    iso_date, unstored,
};
use crate::model::{
    Result,
    table::{Table, Value, too_many},
};

/// Elements inside one another.
const MAX_NESTED: usize = 64;
const MAX_SPACES: u32 = 255;

pub struct Book {
    content: String,
    /// Each sheet that is not hidden, and where its element starts in `content`.
    sheets: Vec<(String, usize)>,
}

/// Reads XML within the limit on nesting.
struct Xml<'a> {
    reader: Reader<&'a [u8]>,
    depth: usize,
}

impl<'a> Xml<'a> {
    fn new(text: &'a str) -> Self {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        Self { reader, depth: 0 }
    }

    /// The next event inside the element that is open at `depth`.
    fn inside(&mut self, depth: usize) -> Result<Option<Event<'a>>> {
        let event = self.reader.read_event().map_err(damaged)?;
        match event {
            Event::Start(_) if self.depth == MAX_NESTED => {
                return Err(damaged(format!("it is nested more than {MAX_NESTED} levels deep")));
            }
            Event::Start(_) => self.depth += 1,
            Event::End(_) => self.depth = self.depth.saturating_sub(1),
            Event::Eof if self.depth > 0 => return Err(damaged("it is cut short")),
            Event::Eof => return Ok(None),
            _ => {}
        }
        Ok((self.depth >= depth).then_some(event))
    }

    /// The next element with one of these names inside the one that is open at `depth`.
    fn find(&mut self, depth: usize, names: &[&str]) -> Result<Option<BytesStart<'a>>> {
        while let Some(event) = self.inside(depth)? {
            match event {
                Event::Start(element) if names.contains(&element.name().as_ref()) => return Ok(Some(element)),
                _ => {}
            }
        }
        Ok(None)
    }

    /// The text of the cell that has just started, without any comment on it.
    fn text(&mut self) -> Result<String> {
        let cell = self.depth;
        let mut text = String::new();
        while let Some(event) = self.inside(cell)? {
            match event {
                Event::Start(element) => match element.name().as_ref() {
                    "text:p" | "text:line-break" if !text.is_empty() => text.push('\n'),
                    "text:tab" => text.push('\t'),
                    "text:s" => text.extend((0..count(&element, "text:c")?.min(MAX_SPACES)).map(|_| ' ')),
                    name if !name.starts_with("text:") => drop(self.find(self.depth, &[])?),
                    _ => {}
                },
                Event::Text(part) if self.depth > cell => text.push_str(&part.xml10_content()),
                Event::GeneralRef(entity) => match resolve_xml_entity(entity.as_ref()) {
                    Some(known) => text.push_str(known),
                    None => text.extend(entity.resolve_char_ref().map_err(damaged)?),
                },
                _ => {}
            }
            if text.len() > CELL_BYTES {
                return Err(too_many(CELL_BYTES, "bytes in one cell"));
            }
        }
        Ok(text)
    }
}

fn attribute(element: &BytesStart, name: &str) -> Result<Option<String>> {
    let found = element.try_get_attribute(name).map_err(damaged)?;
    found.map(|found| found.normalized_value(XmlVersion::Implicit1_0).map(String::from)).transpose().map_err(damaged)
}

/// How often something is repeated, or how far it spans.
fn count(element: &BytesStart, name: &str) -> Result<u32> {
    attribute(element, name)?.map_or(Ok(1), |count| count.parse().map_err(damaged))
}

fn value(cell: &BytesStart, shown: String) -> Result<Value<'static>> {
    let kind = attribute(cell, "office:value-type")?;
    let is_error = [kind.clone(), attribute(cell, "calcext:value-type")?].iter().flatten().any(|kind| kind == "error");
    let stored = |name| Ok::<_, orgtree_core::problem::Problem>(attribute(cell, name)?.unwrap_or_default());
    Ok(match kind.as_deref() {
        _ if is_error => Value::fault(if shown.is_empty() { "#N/A".into() } else { shown }),
        Some("date") => iso_date(&stored("office:date-value")?),
        // What is shown keeps the zeros of a code such as 007, but may round or group any other number.
        Some("float") if !shown.starts_with('0') || shown.parse::<u64>().is_err() => Value::of(stored("office:value")?),
        Some("string") if shown.is_empty() => Value::of(stored("office:string-value")?),
        None if shown.is_empty() && attribute(cell, "table:formula")?.is_some() => unstored(),
        _ => Value::of(shown),
    })
}

impl Book {
    pub fn open(content: String) -> Result<Self> {
        let mut xml = Xml::new(&content);
        let mut sheets = Vec::new();
        let mut hidden = std::collections::HashSet::new();
        let mut style = None;
        while let Some(element) = xml.find(0, &["style:style", "style:table-properties", "table:table"])? {
            match element.name().as_ref() {
                "style:style" => style = attribute(&element, "style:name")?,
                "table:table"
                    if attribute(&element, "table:style-name")?.is_none_or(|style| !hidden.contains(&style)) =>
                {
                    let end = xml.reader.buffer_position() as usize;
                    let start = content.get(..end).and_then(|before| before.rfind("<table:table")).unwrap_or(end);
                    sheets.push((attribute(&element, "table:name")?.unwrap_or_default(), start));
                }
                _ if attribute(&element, "table:display")?.is_some_and(|shown| shown == "false") => {
                    hidden.extend(style.take())
                }
                _ => {}
            }
        }
        if sheets.is_empty() {
            return Err(damaged("it has no sheets"));
        }
        Ok(Self { content, sheets })
    }
}

/// Cells that are alike, side by side.
struct Run {
    columns: std::ops::Range<u32>,
    rows_spanned: u32,
    value: Value<'static>,
}

/// The filled cells of the row that has just started.
fn runs(xml: &mut Xml) -> Result<Vec<Run>> {
    let row = xml.depth;
    let mut runs = Vec::new();
    let mut column = 0_u32;
    while let Some(cell) = xml.find(row, &["table:table-cell", "table:covered-table-cell"])? {
        let columns = column..column.saturating_add(count(&cell, "table:number-columns-repeated")?);
        column = columns.end;
        let value = value(&cell, xml.text()?)?;
        if cell.name().as_ref() == "table:table-cell" && !value.text.trim().is_empty() && !columns.is_empty() {
            if runs.len() == IMPORT_COLUMNS {
                return Err(too_many(IMPORT_COLUMNS, "columns"));
            }
            runs.push(Run { columns, rows_spanned: count(&cell, "table:number-rows-spanned")?, value });
        }
    }
    Ok(runs)
}

impl Workbook for Book {
    const FORMAT: &'static str = "ods";

    fn sheets(&self) -> Vec<String> {
        self.sheets.iter().map(|(name, _)| name.clone()).collect()
    }

    fn table(&mut self, sheet: &str) -> Result<Table> {
        let start = self.sheets.iter().find(|(name, _)| name == sheet).map_or(0, |(_, start)| *start);
        let mut xml = Xml::new(self.content.get(start..).unwrap_or_default());
        let mut grid = Grid::default();
        let mut next = 0_u32;
        while let Some(element) = xml.find(1, &["table:table-row"])? {
            let rows = next..next.saturating_add(count(&element, "table:number-rows-repeated")?);
            next = rows.end;
            let runs = runs(&mut xml)?;
            if runs.is_empty() {
                continue;
            }
            if rows.len() > IMPORT_ROWS {
                return Err(too_many(IMPORT_ROWS, "rows"));
            }
            for (row, run) in rows.flat_map(|row| runs.iter().map(move |run| (row, run))) {
                for column in run.columns.clone() {
                    let last = row.saturating_add(run.rows_spanned.saturating_sub(1));
                    grid.merge(Dimensions { start: (row, column), end: (last, column) });
                    grid.put((row, column), run.value.clone())?;
                }
            }
        }
        grid.finish()
    }
}
