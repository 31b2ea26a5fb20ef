//! Turns the bytes of a source, however an editor saved it, into text with `\n` line endings.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The error says what the file is instead.
pub fn source_text(bytes: &[u8]) -> Result<String, &'static str> {
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(bytes));
    let text = match (marked, std::str::from_utf8(bytes)) {
        (Some(encoding), _) => encoding.decode_with_bom_removal(bytes).0,
        (None, Ok(text)) => text.into(),
        // Outside comments and strings a program is ASCII, so a wrong guess changes no name.
        (None, Err(_)) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    };
    if let Some(what) = other_format(&text) {
        return Err(what);
    }
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into_owned() })
}

/// ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}

fn other_format(text: &str) -> Option<&'static str> {
    const SIGNATURES: [(&str, &str); 8] = [
        ("<!doctype html", "a saved web page (download the raw file instead)"),
        ("<html", "a saved web page (download the raw file instead)"),
        ("<?xml", "an XML document"),
        ("{\\rtf", "a rich-text document (save it as plain text)"),
        ("%pdf", "a PDF document"),
        ("pk\x03\x04", "a zip archive or an office document"),
        ("aag ", "an AIGER circuit (try `bzrc aiger`)"),
        ("aig ", "an AIGER circuit (try `bzrc aiger`)"),
    ];
    let start = text.trim_start().chars().take(20).collect::<String>().to_ascii_lowercase();
    let known = SIGNATURES.iter().find(|(signature, _)| start.starts_with(signature)).map(|(_, what)| *what);
    known.or_else(|| text.contains('\0').then_some("a binary file"))
}
