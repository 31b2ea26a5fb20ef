//! Controllers: a function for each, over straight-line code or over tables and a shared search.
//!
//! Straight-line code has a `bool` for each signal, which the C compiler keeps in registers. Tables are for large
//! controllers, so their signals are packed, eight to a byte.

use std::collections::BTreeSet;

use super::expression::{Scope, signals};
use super::function::Stack;
use super::unit::Unit;
use crate::back::object::text::{Term, Text};
use crate::back::object::{ControllerId, Method, Tables};

/// On AVR an array has less than 32 KB, so edges come in pages of half that.
const PAGE_BYTES: usize = 1 << 14;

fn nodes_in_a_page(edge_bits: usize) -> usize {
    PAGE_BYTES / (2 * edge_bits / 8)
}

impl Unit<'_> {
    pub fn tables_of(&self, id: ControllerId) -> Option<&Tables> {
        match &self.program.controllers[id].method {
            Method::Tables(tables) => Some(tables),
            Method::Gates(_) => None,
        }
    }

    /// The declaration of a controller's signals, and its length.
    pub fn signals_declaration(&self, id: ControllerId) -> (String, usize) {
        let count = self.program.controllers[id].signals.max(1);
        let (ty, length) = if self.tables_of(id).is_some() { ("uint8_t", count.div_ceil(8)) } else { ("bool", count) };
        (format!("{ty} {}[{length}]", signals(id)), length)
    }

    /// Fills the packed signals of a controller, given the levels that it observes in increasing order.
    pub fn pack(&self, id: ControllerId, observed: Vec<(usize, Term)>, text: &mut Text) {
        let mut observed = observed.into_iter().peekable();
        for byte in 0..self.signals_declaration(id).1 {
            let bit = |level| observed.next_if(|(own, _)| *own == level).map_or("false".into(), |(_, term)| term.text);
            text.list(&format!("{}[{byte}] = bzrc_byte(", signals(id)), (8 * byte..8 * byte + 8).map(bit), ");");
        }
    }

    /// Those that the functions printed so far call.
    pub fn controllers(&self, text: &mut Text) {
        let controllers = std::mem::take(&mut self.needs.borrow_mut().controllers);
        let tables = controllers.iter().filter_map(|&id| self.tables_of(id));
        let widths: BTreeSet<(usize, usize)> = tables.map(|it| (it.edge_bits(), it.index_bits())).collect();
        self.needs.borrow_mut().flash = !widths.is_empty();
        walkers(&widths, text);
        for id in controllers {
            text.blank();
            text.line(
                "/* A controller: sets each controllable in turn to true, unless the contract then cannot be met. */",
            );
            let ty = if self.tables_of(id).is_some() { "uint8_t" } else { "bool" };
            let head = format!("BZRC_UNUSED static void bzrc_controller{}({ty} *{})", id.index(), signals(id));
            text.block(head, |text| match &self.program.controllers[id].method {
                Method::Tables(tables) => walk(id, tables, text),
                Method::Gates(gates) if gates.is_empty() => text.line(format_args!("(void){};", signals(id))),
                Method::Gates(gates) => {
                    let scope = Scope::new(self);
                    gates.iter().for_each(|(signal, value)| scope.assign(signal, value, text));
                }
            });
        }
    }
}

/// The search for each width of edges and of indices, after what it needs.
fn walkers(widths: &BTreeSet<(usize, usize)>, text: &mut Text) {
    let mut paragraph = |code: &str| {
        text.blank();
        text.verbatim(code);
    };
    if !widths.is_empty() {
        paragraph(include_str!("../../../runtime_c/tables.c"));
    }
    for (bits, unit) in [(8, "byte"), (16, "word"), (32, "dword")] {
        if widths.iter().any(|&(edge, index)| edge == bits || index == bits) {
            let reader = include_str!("../../../runtime_c/flash.c");
            paragraph(&reader.replace("$BITS", &bits.to_string()).replace("$UNIT", unit));
        }
    }
    for &(edge, index) in widths {
        let search = include_str!("../../../runtime_c/walker.c").replace("$PAGE", &nodes_in_a_page(edge).to_string());
        paragraph(&search.replace("$EDGE", &edge.to_string()).replace("$INDEX", &index.to_string()));
    }
}

/// On AVR code may follow a table, and must start at an even address.
fn table(name: &str, bits: usize, entries: &[u32], text: &mut Text) {
    let padding = (bits == 8 && entries.len() % 2 == 1).then_some(&0);
    text.list(&format!("static const uint{bits}_t {name}[] BZRC_FLASH = {{"), entries.iter().chain(padding), "};");
}

fn walk(id: ControllerId, tables: &Tables, text: &mut Text) {
    let (edge, index, count, signals) = (tables.edge_bits(), tables.index_bits(), tables.chosen.len(), signals(id));
    let pages = tables.edges.chunks(2 * nodes_in_a_page(edge));
    let addresses: Vec<String> = (0..pages.len()).map(|page| format!("BZRC_ADDRESS(edges{page})")).collect();
    pages.enumerate().for_each(|(page, edges)| table(&format!("edges{page}"), edge, edges, text));
    table("ends", index, &tables.ends, text);
    table("chosen", index, &tables.chosen, text);
    text.list(&format!("const bzrc_flash{edge} pages[{}] = {{", addresses.len()), addresses, "};");

    let mut stack = Stack::default();
    let width = tables.ends.len().div_ceil(8);
    let marks = 2 * width + tables.nodes().div_ceil(8);
    stack.declare(&format!("uint8_t marks[{marks}]"), (marks / size_of::<i32>()) as u64, None, text);
    stack.declare(&format!("uint{index}_t forks[{count}]"), count as u64, None, text);
    text.lines("bool allowed;\nsize_t i;");
    let search = |result: &str, first: &str, text: &mut Text| {
        text.line("(void)memset(marks, 0, sizeof(marks));");
        let arguments = format!(
            "pages, BZRC_ADDRESS(ends), BZRC_ADDRESS(chosen), {first}, {count}u, {signals}, marks, {width}u, forks"
        );
        text.list(&format!("{result} = bzrc_search_{edge}_{index}("), arguments.split(", "), ");");
    };
    search("allowed", "0u", text);
    text.block(format_args!("for (i = 0u; i < {count}u; i++)"), |text| {
        text.line(format_args!("size_t level = bzrc_entry{index}(BZRC_ADDRESS(chosen), i);"));
        let set = |value: &str| format!("bzrc_set_bit({signals}, level, {value});");
        text.block("if (!allowed)", |text| text.line(set("false")));
        if !tables.in_priority_order() {
            text.line("/* The signals hold an allowed choice. Improve it, one controllable after the other. */");
            text.block(format_args!("if (allowed && !bzrc_bit({signals}, level))"), |text| {
                text.line("bool better;");
                text.line(set("true"));
                search("better", "i + 1u", text);
                text.line(set("better"));
            });
        }
    });
}
