//! Controllers: a function for each, over straight-line code or over tables and a shared search.

use std::collections::BTreeSet;

use super::expression::{Scope, signals};
use super::function::Stack;
use super::unit::Unit;
use crate::back::object::text::Text;
use crate::back::object::{ControllerId, Method, Tables};

impl Unit<'_> {
    /// Those that the functions printed so far call.
    pub fn controllers(&self, text: &mut Text) {
        let controllers = std::mem::take(&mut self.needs.borrow_mut().controllers);
        let widths = controllers.iter().filter_map(|&id| match &self.program.controllers[id].method {
            Method::Tables(tables) => Some((tables.edge_bits(), tables.index_bits())),
            Method::Gates(_) => None,
        });
        let widths: BTreeSet<(usize, usize)> = widths.collect();
        if !widths.is_empty() {
            text.blank();
            text.verbatim(include_str!("../../../runtime_c/flash.c"));
        }
        for (edge, index) in widths {
            let search = include_str!("../../../runtime_c/walker.c");
            text.blank();
            text.verbatim(&search.replace("$EDGE", &edge.to_string()).replace("$INDEX", &index.to_string()));
        }
        for id in controllers {
            text.blank();
            text.line(
                "/* A controller: sets each controllable in turn to true, unless the contract then cannot be met. */",
            );
            let head = format!("BZRC_UNUSED static void bzrc_controller{}(bool *{})", id.index(), signals(id));
            text.block(head, |text| match &self.program.controllers[id].method {
                Method::Tables(tables) => walk(id, tables, text),
                Method::Gates(gates) if gates.is_empty() => text.line(format_args!("(void){};", signals(id))),
                Method::Gates(gates) => {
                    let scope = Scope { unit: self, slots: Default::default() };
                    gates.iter().for_each(|(signal, value)| scope.assign(signal, value, text));
                }
            });
        }
    }
}

fn walk(id: ControllerId, tables: &Tables, text: &mut Text) {
    let (edge, index, count, signals) = (tables.edge_bits(), tables.index_bits(), tables.chosen.len(), signals(id));
    for (name, bits, entries) in
        [("edges", edge, &tables.edges), ("ends", index, &tables.ends), ("chosen", index, &tables.chosen)]
    {
        text.list(&format!("static const uint{bits}_t {name}[] BZRC_FLASH = {{"), entries, "};");
    }
    let mut stack = Stack::default();
    let (levels, seen) = (tables.ends.len(), tables.nodes().div_ceil(8));
    stack.declare(
        &format!("struct {{ bool is_open[{levels}]; uint8_t seen[{seen}]; }} marks"),
        (levels + seen) as u64 / 4,
        None,
        text,
    );
    stack.declare(&format!("bzrc_fork_{edge}_{index} forks[{count}]"), 3 * count as u64, None, text);
    text.line(format_args!("uint{index}_t i;"));
    let clear = "memset(&marks, 0, sizeof marks);";
    let search = |open: &str, count: &str| {
        format!("bzrc_search_{edge}_{index}(edges, ends, {open}, {count}, {signals}, marks.is_open, marks.seen, forks)")
    };
    let each = format!("for (i = 0; i < {count}; i++)");
    let signal = format!("{signals}[BZRC_READ{index}(chosen[i])]");
    text.line(clear);
    text.block(format_args!("if (!{})", search("chosen", &count.to_string())), |text| {
        text.block(&each, |text| text.line(format_args!("{signal} = false;")));
        text.line("return;");
    });
    if !tables.in_priority_order() {
        text.line("/* The signals hold an allowed choice. Improve it, one controllable after the other. */");
        text.block(&each, |text| {
            text.line(format_args!("bool *signal = &{signal};"));
            text.block("if (!*signal)", |text| {
                text.line("*signal = true;");
                text.line(clear);
                let rest = format!("(uint{index}_t)({} - i)", count - 1);
                text.line(format_args!("*signal = {};", search("chosen + i + 1", &rest)));
            });
        });
    }
}
