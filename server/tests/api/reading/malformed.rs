//! Damaged files cause no panic and no server error, from the parser to the database.

use std::io::{Cursor, Read, Write};

use zip::{ZipArchive, ZipWriter, write::SimpleFileOptions};

use super::{dice::Dice, *};

/// What the server answers when a parser has panicked.
const AFTER_A_PANIC: &str = "The file is damaged, and cannot be read.";

fn damaged(mut bytes: Vec<u8>, dice: &mut Dice) -> Vec<u8> {
    let marks: [&[u8]; 16] = [
        b"\"",
        b"\\",
        b",",
        b"\n",
        b"\n ",
        b"=",
        b"::",
        b"{",
        b"]",
        b"<",
        b"&#",
        b"\0",
        b"\xff\xff",
        b"99999999999",
        b"-",
        "é".as_bytes(),
    ];
    for _ in 0..1 + dice.below(4) {
        let at = dice.below(bytes.len().max(1));
        let end = bytes.len().min(at + 1 + dice.below(20));
        match dice.below(8) {
            0 => bytes.truncate(at),
            1 => drop(bytes.drain(at..end)),
            2 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
            3 | 4 => drop(bytes.splice(at..at, dice.pick(&marks).to_vec())),
            _ => bytes.get_mut(at).into_iter().for_each(|byte| *byte = dice.below(256) as u8),
        }
    }
    bytes
}

fn zipped(entries: impl IntoIterator<Item = (String, Vec<u8>)>) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(&bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn everything(mut source: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    source.read_to_end(&mut bytes).unwrap();
    bytes
}

/// A workbook is mostly damaged inside its container, whose own checks would otherwise catch everything.
fn damaged_sample(name: &str, dice: &mut Dice) -> Vec<u8> {
    let bytes = sample(name);
    match name.rsplit('.').next().filter(|_| !dice.one_in(5)) {
        Some("xlsx" | "ods") => {
            let mut archive = ZipArchive::new(Cursor::new(bytes)).unwrap();
            let hit = dice.pick(&["sheet1.xml", "sheet1.xml", "workbook.xml", "styles.xml"]);
            let entry = |index| {
                let entry = archive.by_index(index).unwrap();
                let path = entry.enclosed_name().unwrap().to_string_lossy().into_owned();
                let bytes = everything(entry);
                let is_hit = path.ends_with(hit) || path == "content.xml";
                (path, if is_hit { damaged(bytes, dice) } else { bytes })
            };
            let count = ZipArchive::new(Cursor::new(sample(name))).unwrap().len();
            zipped((0..count).map(entry))
        }
        Some("xls") => {
            let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).unwrap();
            let mut records = everything(file.open_stream("Workbook").unwrap());
            for _ in 0..1 + dice.below(6) {
                let at = dice.below(records.len());
                records[at] = dice.pick(&[0, 1, 0x7f, 0xff, records[at] ^ 1]);
            }
            file.create_stream("Workbook").unwrap().write_all(&records).unwrap();
            file.into_inner().into_inner()
        }
        _ => damaged(bytes, dice),
    }
}

#[tokio::test]
async fn no_damaged_file_causes_a_panic() {
    let w = World::new(Engine::Sqlite).await;
    let top = charted(&w).await;
    let (mut dice, cases) = Dice::new(30);
    let mut failures = Vec::new();
    for name in [
        "ad-dn.csv",
        "ldif.ldif",
        "outline-codes.csv",
        "indented.txt",
        "level-number.csv",
        "reversed-parent-path.csv",
        "levels-with-unknown-words.csv",
        "two-header-rows.csv",
        "semicolon-prose.csv",
        "azure-rest.json",
        "keycloak-realm.json",
        "members-dates.csv",
        "members-name-mail.csv",
        "members-org-by-path.csv",
        "members-merged-cells.xlsx",
        "converted/members-merged-cells.xls",
        "converted/members-merged-cells.ods",
    ] {
        let verb = if name.contains("members") { "previewImport?kind=members" } else { "previewImport" };
        for case in 0..cases {
            let reply = w.boss.uploads(&top, verb, damaged_sample(name, &mut dice)).await;
            let has_failed = reply.status >= 500 || reply.text.contains(AFTER_A_PANIC);
            failures.extend(has_failed.then(|| format!("{name}, case {case}: {}", reply.text)));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
