//! Cuts a byte stream into decoded lines, whatever its encoding and its line endings. It never reads
//! past the end of a line, so that a program at the other end of a pipe gets its answer.

use std::io::{BufReader, Bytes, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{ReadError, invalid};

pub struct Line {
    pub number: u64,
    pub text: String,
    /// It is not Unicode, and the code page of its letters is a guess.
    pub legacy: bool,
}

pub struct Lines<R> {
    bytes: Bytes<BufReader<R>>,
    /// Read to find the encoding, and not yet given out. Last first.
    ahead: Vec<u8>,
    encoding: Option<&'static Encoding>,
    after_return: bool,
    number: u64,
    /// The most bytes in a line.
    pub longest: usize,
}

impl<R: Read> Lines<R> {
    pub fn new(input: R, longest: usize) -> Self {
        Lines {
            bytes: BufReader::new(input).bytes(),
            ahead: Vec::new(),
            encoding: None,
            after_return: false,
            number: 0,
            longest,
        }
    }

    fn byte(&mut self) -> std::io::Result<Option<u8>> {
        self.ahead.pop().map(Ok).or_else(|| self.bytes.next()).transpose()
    }

    /// UTF-16 shows in a byte-order mark, or in the zero half of a first ASCII character.
    fn detect(&mut self) -> std::io::Result<&'static Encoding> {
        let first = self.byte()?;
        let second = if first.is_some() { self.byte()? } else { None };
        self.ahead = second.into_iter().chain(first).collect();
        Ok(match self.ahead[..] {
            [0xFE, 0xFF] | [0, 1..=255] => UTF_16LE,
            [0xFF, 0xFE] | [1..=255, 0] => UTF_16BE,
            _ => UTF_8,
        })
    }

    /// Appends the next code unit to `bytes`, and gives it.
    fn unit(&mut self, encoding: &Encoding, bytes: &mut Vec<u8>) -> std::io::Result<Option<u16>> {
        let Some(first) = self.byte()? else { return Ok(None) };
        bytes.push(first);
        if encoding == UTF_8 {
            return Ok(Some(first.into()));
        }
        let Some(second) = self.byte()? else { return Ok(None) };
        bytes.push(second);
        Ok(Some(u16::from_le_bytes(if encoding == UTF_16LE { [first, second] } else { [second, first] })))
    }

    pub fn next(&mut self) -> Result<Option<Line>, ReadError> {
        const FEED: u16 = b'\n' as u16;
        const RETURN: u16 = b'\r' as u16;
        let encoding = self.encoding.map_or_else(|| self.detect(), Ok)?;
        self.encoding = Some(encoding);
        self.number += 1;
        let mut bytes = Vec::new();
        loop {
            let length = bytes.len();
            let unit = self.unit(encoding, &mut bytes)?;
            let after_return = std::mem::replace(&mut self.after_return, unit == Some(RETURN));
            match unit {
                None if bytes.is_empty() => return Ok(None),
                None => break,
                Some(FEED) if after_return => bytes.clear(),
                Some(FEED | RETURN) => break bytes.truncate(length),
                Some(0) => return Err(self.binary(&bytes)),
                Some(_) if length > self.longest => {
                    return Err(invalid(self.number, format!("it is longer than {} bytes", self.longest)).into());
                }
                Some(_) => {}
            }
        }
        let (text, malformed) = encoding.decode_without_bom_handling(&bytes);
        let text = if malformed && encoding == UTF_8 {
            WINDOWS_1252.decode_without_bom_handling(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&bytes)).0
        } else {
            text
        };
        // A byte-order mark, a zero-width space, and the end-of-file mark of DOS.
        let text = text.replace(['\u{FEFF}', '\u{200B}', '\u{1A}'], "");
        Ok(Some(Line { number: self.number, text, legacy: malformed }))
    }

    fn binary(&self, start: &[u8]) -> ReadError {
        let workbook = start.starts_with(b"PK\x03\x04") || start.starts_with(b"\xD0\xCF\x11\xE0");
        let cause =
            if workbook { "this is a spreadsheet or an archive, not text" } else { "a NUL byte: this is not text" };
        invalid(self.number, cause).help("save the trace as CSV or plain text, in UTF-8 or UTF-16").into()
    }
}
