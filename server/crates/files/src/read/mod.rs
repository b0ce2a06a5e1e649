//! Bytes to a table. The format is told from the bytes, since names and content types are often wrong.

mod delimited;
mod errors;
mod header;
mod json;
mod ldif;
mod workbook;

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use orgtree_core::{problem::Problem, wire::ImportOptions};

use self::errors::{unreadable, unsupported};
use crate::model::{Result, table::Table};

pub fn table(bytes: &[u8], options: &ImportOptions) -> Result<Table> {
    let table = match bytes {
        [b'P', b'K', 3, 4, ..] => workbook::zipped(bytes, options)?,
        [0xd0, 0xcf, 0x11, 0xe0, ..] => workbook::compound(bytes, options)?,
        [0x1f, 0x8b, ..] => return Err(unsupported("a compressed file")),
        [b'%', b'P', b'D', b'F', ..] => return Err(unsupported("a PDF")),
        _ => {
            let (text, encoding) = decode(bytes, options.encoding.as_deref())?;
            let text = if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text };
            let text = without_code_fence(text.trim_end_matches(['\0', '\u{1a}']));
            let mut table = match text.trim_start() {
                start if start.starts_with("<?xml") || start.starts_with("<html") || start.starts_with("<!DOCTYPE") => {
                    return Err(unsupported("XML or HTML"));
                }
                start if json::starts(start) => json::read(text, options)?,
                start if ldif::starts(start) => ldif::read(text)?,
                _ => delimited::read(text, options)?,
            };
            table.info.encoding = Some(encoding.name().to_lowercase());
            table
        }
    };
    if table.len() == 0 { Err(unreadable("The file has no rows below its header.")) } else { table.finish() }
}

/// Text that was copied from a chat or a wiki keeps its code fence. The first line break stays, and so the line numbers.
fn without_code_fence(text: &str) -> &str {
    let inside = text.strip_prefix("```").and_then(|rest| rest.trim_end().strip_suffix("```"));
    inside.and_then(|inside| inside.get(inside.find('\n')?..)).unwrap_or(text)
}

fn decode<'a>(bytes: &'a [u8], label: Option<&str>) -> Result<(Cow<'a, str>, &'static Encoding)> {
    if bytes.starts_with(&[0xff, 0xfe, 0, 0]) || bytes.starts_with(&[0, 0, 0xfe, 0xff]) {
        return Err(unreadable("The file is in UTF-32. Save it as UTF-8."));
    }
    let named = label.filter(|label| !label.is_empty()).map(|label| {
        Encoding::for_label(label.as_bytes())
            .ok_or_else(|| Problem::invalid("encoding", "must be a known encoding, such as utf-8 or windows-1252"))
    });
    // A byte-order mark overrides whatever is passed to `decode`.
    let (text, encoding, is_damaged) = named.transpose()?.unwrap_or_else(|| guess(bytes)).decode(bytes);
    if is_damaged {
        let line = 1 + text.split('\u{fffd}').next().unwrap_or_default().matches('\n').count();
        return Err(unreadable(format!(
            "Line {line} is not valid {}. Name the file's encoding, or save it as UTF-8.",
            encoding.name()
        )));
    }
    Ok((text, encoding))
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // UTF-16 without a mark shows in the zero bytes of its separators and digits.
    let zeros = |parity: usize| bytes.iter().take(4096).skip(parity).step_by(2).filter(|byte| **byte == 0).count();
    let many = bytes.len().min(4096) / 20;
    match (zeros(0), zeros(1), std::str::from_utf8(bytes)) {
        (even, odd, _) if odd > many && odd > 4 * even => UTF_16LE,
        (even, odd, _) if even > many && even > 4 * odd => UTF_16BE,
        (.., Ok(_)) => UTF_8,
        // Text that is mostly UTF-8 is damaged UTF-8. A code page would garble its good part in silence.
        _ if is_mostly_utf8(bytes) => UTF_8,
        _ => code_page(bytes),
    }
}

fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let tally = |(good, bad): (usize, usize), chunk: std::str::Utf8Chunk| {
        (good + chunk.valid().chars().filter(|c| !c.is_ascii()).count(), bad + chunk.invalid().len().min(1))
    };
    let (good, bad) = bytes.utf8_chunks().fold((0, 0), tally);
    good > 3 * bad
}

fn code_page(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let foreign = bytes.split(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| !line.is_ascii());
    for line in foreign.take(2000) {
        detector.feed(line.get(..4096).unwrap_or(line), false);
        detector.feed(b"\n", false);
    }
    detector.feed(b"", true);
    // A few accents are too little to tell Latin code pages apart, so the commonest wins if it gives plain letters.
    let high: Vec<u8> = bytes.iter().copied().filter(|byte| !byte.is_ascii()).take(40).collect();
    let is_western = |c: char| "àáâãäåæçèéêëíîïñóôõöøùúûüßÀÁÂÄÅÆÇÈÉÊÍÑÓÖØÚÜœ–—‘’“”€£°\u{a0}".contains(c);
    let in_runs = bytes.windows(3).any(|run| run.iter().all(|byte| !byte.is_ascii()));
    match high.len() < 40 && !in_runs && WINDOWS_1252.decode(&high).0.chars().all(is_western) {
        true => WINDOWS_1252,
        false => detector.guess(None, Utf8Detection::Deny),
    }
}
