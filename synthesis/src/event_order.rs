//! A variable order in which each event of an asynchronous plant spans few levels.

use rustc_hash::FxHashMap;

use crate::budget::{Meter, Stop};
use crate::circuit::Var;
use crate::events::{Event, Events};
use crate::order::{Heuristic, order};
use crate::part::Part;
use crate::span::Hypergraph;
use crate::words::stacked_weights;

/// The variables of a part, from the top.
pub(crate) fn event_order(part: &Part, events: &Events, meter: &Meter) -> Result<Vec<Var>, Stop> {
    let count = part.origin.len();
    let raised = |event: &Event| if events.is_exhaustive { Vec::new() } else { event.raised.clone() };
    let mut edges: Vec<Vec<Var>> =
        events.list.iter().map(|event| [&event.writes[..], &event.reads, &raised(event)].concat()).collect();
    let mut incident = vec![Vec::new(); count];
    for (index, edge) in edges.iter().enumerate() {
        edge.iter().for_each(|var| incident[var.index()].push(index));
    }
    edges.extend(events.duties.iter().cloned());

    // What picks the event goes on top, so that the rest of a diagram is about one event. So does what most events read.
    let is_selector = |var: &Var| events.is_exhaustive && events.selectors.contains(var);
    let is_hub = |var: &Var| {
        let is_input = part.game.circuit.as_latch(*var).is_none();
        incident[var.index()].len() * if is_input { 4 } else { 1 } > 3 * events.list.len() / 4
    };
    let (mut top, rest): (Vec<Var>, Vec<Var>) =
        order(part, Heuristic::Stacked).into_iter().partition(|var| is_selector(var) || is_hub(var));
    top.sort_by_key(|var| !is_selector(var));

    // The bits of a word, and those of one automaton's state, move as a block.
    let (weights, mut numbers, mut blocks) =
        (stacked_weights(&part.game), FxHashMap::default(), Vec::<Vec<Var>>::new());
    let mut block_of = vec![None; count];
    for var in rest {
        let key = match weights[var.index()] {
            Some((group, _)) => Ok(group),
            None => Err((&incident[var.index()], incident[var.index()].is_empty().then_some(var))),
        };
        let block = *numbers.entry(key).or_insert(blocks.len());
        blocks.resize_with(blocks.len().max(block + 1), Vec::new);
        blocks[block].push(var);
        block_of[var.index()] = Some(block);
    }
    let edges = edges.iter().map(|edge| edge.iter().filter_map(|var| block_of[var.index()]).collect()).collect();
    let arranged = Hypergraph::new(blocks.len(), edges).arrange(meter)?;
    Ok(top.into_iter().chain(arranged.into_iter().flat_map(|block| std::mem::take(&mut blocks[block]))).collect())
}
