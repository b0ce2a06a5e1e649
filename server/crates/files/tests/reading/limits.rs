//! Each parser has its limits.

use std::io::{Cursor, Write};

use zip::{ZipWriter, write::SimpleFileOptions};

use super::*;

fn zipped(entries: impl IntoIterator<Item = (String, Vec<u8>)>) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(&bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn ods(rows: &str) -> Vec<u8> {
    let content = format!(
        r#"<office:document-content><table:table table:name="S">{rows}</table:table></office:document-content>"#
    );
    zipped([("content.xml".into(), content.into_bytes())])
}

/// An .xls workbook with these records, each a kind and its data.
fn xls(records: impl IntoIterator<Item = (u16, Vec<u8>)>) -> Vec<u8> {
    let framed =
        |(kind, data): (u16, Vec<u8>)| [&kind.to_le_bytes()[..], &(data.len() as u16).to_le_bytes(), &data].concat();
    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    file.create_stream("Workbook").unwrap().write_all(&Vec::from_iter(records.into_iter().flat_map(framed))).unwrap();
    file.into_inner().into_inner()
}

#[test]
fn each_parser_refuses_what_is_past_its_limits() {
    let cell = |attributes: &str| format!("<table:table-cell {attributes}><text:p>x</text:p></table:table-cell>");
    let row = |attributes: &str, cells: String| format!("<table:table-row {attributes}>{cells}</table:table-row>");
    let attributes: String = (0..1001).map(|number| format!("a{number}: x\n")).collect();
    let fields = Value::from_iter((0..10_001).map(|number| (format!("f{number}"), 1)));
    let shared_text = (0xfc, [vec![0; 8], 8000_u16.to_le_bytes().into(), vec![0], vec![b'x'; 8000]].concat());
    let its_uses = std::iter::repeat_n((0xfd, vec![0; 10]), 9000);
    let files: [(Vec<u8>, u16, &str); 10] = [
        (format!("dn: {}dc=org\n", "ou=a,".repeat(200)).into(), 400, "at most 128 parts"),
        (format!("dn: ou=a\n{attributes}").into(), 413, "1,000 different attributes"),
        ("dn: ou=a\nchangetype: delete\n".into(), 400, "Line 2"),
        (fields.to_string().into(), 413, "10,000 fields"),
        (ods(&row(r#"table:number-rows-repeated="4000000000""#, cell(""))), 413, "500,000 rows"),
        (ods(&row("", cell(r#"table:number-columns-repeated="4000000000""#))), 413, "1,000 columns"),
        (ods(&"<a>".repeat(100_000)), 400, "64 levels deep"),
        (ods(&row("", cell("").replace(">x<", &format!(">{}<", "x".repeat(100_001))))), 413, "in one cell"),
        (xls(std::iter::repeat_n((0x85, vec![0; 8]), 256)), 413, "255 sheets"),
        (xls([shared_text].into_iter().chain(its_uses)), 413, "unpacked"),
    ];
    for (file, status, cause) in files {
        let problem = try_preview(&empty_org(), "", file).unwrap_err();
        assert_eq!(problem.status, status, "{problem:?}");
        assert!(problem.detail.contains(cause), "{problem:?}");
    }
}
