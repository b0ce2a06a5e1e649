//! The core's CSV, as the body of an export.

pub use orgtree_core::spreadsheet::unescape;

use crate::model::Result;

pub fn write<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [String; N]>) -> Result<Vec<u8>> {
    Ok(orgtree_core::spreadsheet::write(header, rows).into_bytes())
}
