//! What is known of the signals during one instant, and what one pass over the program finds out.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::datum::{CellId, Datum, apply};
use super::state::Cell;
use crate::base::{Diagnostic, IntWidth, Span};

#[derive(Default)]
pub struct Facts {
    /// The cells as the instant found them, and those that it has made.
    pub cells: FxHashMap<CellId, Cell>,
    /// The values that the environment gives.
    pub given: FxHashMap<CellId, Datum>,
    pub present: FxHashSet<CellId>,
    /// The signals that have no emitter left, with all their emissions.
    settled: FxHashMap<CellId, Vec<(Datum, Span)>>,
    pub pass: Pass,
}

#[derive(Default)]
pub struct Pass {
    /// *Must*: the emissions that are certain, and whose values are known.
    pub must: IndexMap<CellId, Vec<(Datum, Span)>, FxBuildHasher>,
    /// *Can*: the signals that have other emissions still possible.
    pub can: FxHashSet<CellId>,
    /// The signals of which a statement needed to know more, and where one that is sure to run waits.
    wanted: IndexMap<CellId, Option<Span>, FxBuildHasher>,
    found_present: bool,
    /// The cells whose scopes ran.
    pub ticked: Vec<CellId>,
    pub captured: Vec<CellId>,
}

impl Facts {
    /// `value` is `None` while it is not known.
    pub fn emit(&mut self, cell: CellId, value: Option<Datum>, span: Span) {
        self.pass.found_present |= self.present.insert(cell);
        match value {
            Some(value) => self.pass.must.entry(cell).or_default().push((value, span)),
            None => drop(self.pass.can.insert(cell)),
        }
    }

    fn want(&mut self, cell: CellId, waiting: Option<Span>) {
        let place = self.pass.wanted.entry(cell).or_default();
        *place = place.or(waiting);
    }

    /// `None` while it is not known.
    pub fn status(&mut self, cell: CellId, waiting: Option<Span>) -> Option<bool> {
        let is_present = self.present.contains(&cell);
        if is_present || self.settled.contains_key(&cell) {
            return Some(is_present);
        }
        self.want(cell, waiting);
        None
    }

    /// `None` while the signal may still be emitted.
    pub fn value(&mut self, cell: CellId, waiting: Span, width: IntWidth) -> Result<Option<Datum>, Diagnostic> {
        let Some(emissions) = self.settled.get(&cell) else {
            self.want(cell, Some(waiting));
            return Ok(None);
        };
        self.combined(cell, emissions, width).map(Some)
    }

    /// The value of a signal after all these emissions.
    pub fn combined(&self, id: CellId, emissions: &[(Datum, Span)], width: IntWidth) -> Result<Datum, Diagnostic> {
        let (cell, given) = (&self.cells[&id], self.given.get(&id));
        let Some(combine) = &cell.combine else {
            if let [(first, one), (_, other), ..] = emissions
                && !matches!(first, Datum::Opaque)
            {
                let error =
                    Diagnostic::error("emitted-twice", format!("`{}` is emitted twice in one instant", cell.name))
                        .at(*other, "")
                        .also(*one, "and here")
                        .help("say how its values add up, as in `: combine integer with +`");
                return Err(error);
            }
            return Ok(emissions.first().map(|(value, _)| value).or(given).unwrap_or(&cell.value).clone());
        };
        let mut values = given.into_iter().chain(emissions.iter().map(|(value, _)| value));
        let first = values.next().unwrap_or(&cell.value).clone();
        let add = |sum, value: &Datum| apply(combine, &[sum, value.clone()], width);
        values.try_fold(first, add).map_err(|error| error.at(cell.declaration, ""))
    }

    pub fn settle(&mut self, cell: CellId) {
        self.settled.insert(cell, self.pass.must.get(&cell).cloned().unwrap_or_default());
    }

    /// Draws the conclusions of a pass that did not finish, and starts another. Fails if there are none.
    pub fn conclude(&mut self) -> Result<(), Diagnostic> {
        let pass = &self.pass;
        let closed: Vec<CellId> = pass.wanted.keys().copied().filter(|cell| !pass.can.contains(cell)).collect();
        if closed.is_empty() && !pass.found_present {
            return Err(self.deadlock());
        }
        closed.into_iter().for_each(|cell| self.settle(cell));
        self.pass = Pass::default();
        Ok(())
    }

    fn deadlock(&self) -> Diagnostic {
        const PLACES_SHOWN: usize = 6;
        let waits = self.pass.wanted.iter().filter_map(|(cell, span)| Some((&self.cells.get(cell)?.name, (*span)?)));
        let names = crate::base::diagnostic::list(waits.clone().map(|(name, _)| name));
        let error =
            Diagnostic::error("causality", format!("this instant is not constructive: it cannot decide {names}"));
        let label = |error: Diagnostic, (name, span)| error.at(span, format!("waits for `{name}`"));
        waits.take(PLACES_SHOWN).fold(error, label).note("each can be emitted only after a statement that waits")
    }
}
