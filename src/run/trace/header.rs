//! Recognises a header, and finds in it the column of each input.

use rustc_hash::FxHashMap;

use super::cells::{Cell, Separator, split};
use super::lines::Line;
use super::{Port, TIME, invalid};
use crate::base::Diagnostic;
use crate::base::diagnostic::list;

/// Where the rows of a trace have their values.
pub struct Layout {
    pub separator: Separator,
    /// The rank of each input column's cell. Other cells are ignored.
    pub positions: Vec<usize>,
    /// How many cells a row has, not counting empty ones at its end.
    pub width: usize,
}

/// A line read as a header.
pub struct Header {
    line: u64,
    separator: Separator,
    cells: Vec<Cell>,
    /// For each input column, the cells that name it.
    found: Vec<Vec<usize>>,
    /// Whether every name is spelled as the program does.
    pub exact: bool,
}

/// `A_0_x` and `a[0].x` are the same name.
fn loosely(name: &str) -> String {
    let words = name.split(|letter: char| !letter.is_alphanumeric() && letter != '\'').filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase()
}

impl Header {
    /// With the one of `separators` that makes the line name the most inputs, if it names any.
    pub fn best(line: &Line, separators: &[Separator], columns: &[Port]) -> Option<Header> {
        let candidates = separators.iter().filter_map(|&separator| Header::with(line, separator, columns));
        // Among equals a mark beats blanks, so that empty cells and titles of several words count.
        let rank = |header: &Header| (header.named(), header.cells.len() > 1, header.separator != Separator::Blanks);
        candidates.rev().max_by_key(rank).filter(|header| header.named() > 0)
    }

    fn with(line: &Line, separator: Separator, columns: &[Port]) -> Option<Header> {
        let cells = split(&line.text, separator)?;
        let mut by_name: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        for (position, cell) in cells.iter().enumerate() {
            by_name.entry(cell.text.trim()).or_default().push(position);
        }
        let mut found: Vec<_> =
            columns.iter().map(|column| by_name.remove(&*column.name).unwrap_or_default()).collect();
        let exact = found.iter().all(|cells| !cells.is_empty());
        let mut by_loose_name: FxHashMap<String, Vec<usize>> = FxHashMap::default();
        for (name, positions) in by_name {
            by_loose_name.entry(loosely(name)).or_default().extend(positions);
        }
        for (column, found) in columns.iter().zip(&mut found).filter(|(_, found)| found.is_empty()) {
            *found = by_loose_name.remove(&loosely(&column.name)).unwrap_or_default();
        }
        if columns.first().is_some_and(|column| column.name == TIME) && found[0].is_empty() {
            let spellings = ["time", "t", "t_s", "time_sec", "seconds", "temps"];
            found[0] = spellings.into_iter().find_map(|name| by_loose_name.remove(name)).unwrap_or_default();
        }
        Some(Header { line: line.number, separator, cells, found, exact })
    }

    fn named(&self) -> usize {
        self.found.iter().filter(|cells| !cells.is_empty()).count()
    }

    pub fn is_complete(&self) -> bool {
        self.named() == self.found.len()
    }

    /// Whether the header and the row are CSV with as many cells.
    pub fn fits_csv(&self, row: &Line) -> bool {
        let width = split(&row.text, self.separator).map_or(0, |cells| cells.len());
        self.separator != Separator::Blanks && width > 1 && width == self.cells.len()
    }

    pub fn layout(&self, columns: &[Port]) -> Result<Layout, Diagnostic> {
        let such = |wanted: fn(usize) -> bool| {
            columns
                .iter()
                .zip(&self.found)
                .filter(move |(_, cells)| wanted(cells.len()))
                .map(|(column, _)| &column.name)
        };
        if let Some(first) = such(|cells| cells == 0).next() {
            let others =
                self.cells.iter().map(|cell| &*cell.text).filter(|text| columns.iter().all(|it| it.name != *text));
            let missing = list(such(|cells| cells == 0));
            return Err(
                invalid(self.line, format!("the header has no column for {missing}")).suggest(first, others.take(100))
            );
        }
        if let Some(name) = such(|cells| cells > 1).next() {
            return Err(invalid(self.line, format!("the header has several columns for `{name}`")));
        }
        let width = self.cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1);
        Ok(Layout { separator: self.separator, positions: self.found.iter().map(|cells| cells[0]).collect(), width })
    }
}
