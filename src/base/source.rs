//! The text of the program's files, and positions in it.

use index_vec::IndexVec;

super::index! {
    /// A file of [`Sources`].
    FileId
}

/// A range of bytes in the decoded text of one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of `self` to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end.max(self.start), ..self }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[derive(Clone, Debug)]
pub struct File {
    /// The path as the user would write it.
    pub name: String,
    /// Decoded, with `\n` for every line ending.
    pub text: String,
    line_starts: Vec<u32>,
}

/// A line and a column in characters, both from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

impl File {
    /// The line before that of `offset`, and that line, each cut off some way from `offset`.
    pub fn lines_around(&self, offset: u32) -> [&str; 2] {
        const REACH: usize = 1_000;
        let start = self.text.ceil_char_boundary((offset as usize).saturating_sub(REACH));
        let end = self.text.floor_char_boundary(offset as usize + REACH);
        let own = self.text[start..offset as usize].rfind('\n').map_or(start, |newline| start + newline + 1);
        [self.text[start..own].lines().next_back(), self.text[own..end].lines().next()].map(Option::unwrap_or_default)
    }

    pub fn position(&self, offset: u32) -> Position {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        let column = self.text[self.line_starts[line - 1] as usize..offset as usize].chars().count() + 1;
        Position { line, column }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: IndexVec<FileId, File>,
}

impl Sources {
    pub fn add(&mut self, name: String, text: String) -> FileId {
        let line_starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at as u32 + 1)).collect();
        self.files.push(File { name, text, line_starts })
    }

    pub fn file(&self, file: FileId) -> &File {
        &self.files[file]
    }

    pub fn files(&self) -> impl Iterator<Item = &File> {
        self.files.iter()
    }

    pub fn text(&self, span: Span) -> &str {
        &self.files[span.file].text[span.range()]
    }

    /// The text of `span` on one short line, for quoting in a sentence.
    pub fn excerpt(&self, span: Span) -> String {
        const LONGEST: usize = 60;
        let mut words = self.text(span).split_whitespace().flat_map(|word| " ".chars().chain(word.chars())).skip(1);
        let mut excerpt: String = words.by_ref().take(LONGEST).collect();
        if words.next().is_some() {
            excerpt.push_str("...");
        }
        excerpt
    }
}
