//! CSV that stays text in a spreadsheet, and reading it back.

/// Whether a spreadsheet would run this as a formula, once any apostrophes before it were gone. Counting those makes
/// the escape reversible for a name that itself starts with `'=`.
fn looks_like_formula(cell: &str) -> bool {
    cell.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

/// A cell as it was before `write` kept it from being a formula.
pub fn unescape(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| looks_like_formula(rest)).unwrap_or(cell)
}

/// With a byte-order mark, without which Excel does not read UTF-8. Every cell is quoted, so that a spreadsheet
/// which splits at semicolons cannot start a formula inside one.
pub fn write<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    format!("\u{feff}{}\r\n", header.join(",")) + &lines(rows)
}

/// More rows for a file that `write` began.
pub fn lines<const N: usize>(rows: impl Iterator<Item = [String; N]>) -> String {
    let mut text = String::new();
    for row in rows {
        for (column, cell) in row.iter().enumerate() {
            let separator = if column == 0 { "" } else { "," };
            let guard = if looks_like_formula(cell) { "'" } else { "" };
            text.extend([separator, "\"", guard, &cell.replace('"', "\"\""), "\""]);
        }
        text.push_str("\r\n");
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cell_starts_a_formula_or_leaves_its_quotes() {
        let rows = [["=1+1", "a\";=2"], ["'@x", "O'Neil\n"]].map(|row| row.map(String::from));
        let expected = "\u{feff}a,b\r\n\"'=1+1\",\"a\"\";=2\"\r\n\"''@x\",\"O'Neil\n\"\r\n";
        assert_eq!(write(["a", "b"], rows.into_iter()), expected);
        assert_eq!(["'=1+1", "''@x", "'plain"].map(unescape), ["=1+1", "'@x", "'plain"]);
    }
}
