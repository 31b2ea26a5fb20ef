//! The loops over the scalars of a port, with which the simulations of both back ends read and write traces.

use std::collections::BTreeSet;

use index_vec::IndexVec;

use super::text::Text;
use crate::base::{Catalog, EnumId, RecordId, Type};

/// A port, or a part of one.
pub struct Part<'a> {
    pub ty: &'a Type,
    pub lvalue: String,
    /// Its name for the user, with `#` for each index: `grid[#].x`.
    pub column: String,
}

pub struct Columns<'a> {
    catalog: &'a Catalog,
    fields: &'a IndexVec<RecordId, Vec<String>>,
    /// The array that holds the counters of the loops.
    counters: &'a str,
    /// Statements to put before and after each loop.
    pub around_arrays: Option<[&'a str; 2]>,
    /// How many counters have been used, and at least 1.
    pub dimensions: usize,
    /// The enumerations that have been met.
    pub enums: BTreeSet<EnumId>,
}

impl<'a> Columns<'a> {
    pub fn new(catalog: &'a Catalog, fields: &'a IndexVec<RecordId, Vec<String>>, counters: &'a str) -> Self {
        Columns { catalog, fields, counters, around_arrays: None, dimensions: 1, enums: BTreeSet::new() }
    }

    /// Prints the statement that `each` gives for every scalar, inside `depth` loops.
    pub fn scalars(&mut self, part: Part, depth: usize, text: &mut Text, each: &dyn Fn(&Part) -> String) {
        let Part { ty, lvalue, column } = &part;
        match ty {
            Type::Array(element, length) => {
                self.dimensions = self.dimensions.max(depth + 1);
                let i = format!("{}[{depth}]", self.counters);
                let element = Part { ty: element, lvalue: format!("{lvalue}[{i}]"), column: format!("{column}[#]") };
                self.around_arrays.iter().for_each(|[before, _]| text.line(before));
                let head = format!("for ({i} = 0; {i} < {length}; {i}++)");
                text.block(head, |text| self.scalars(element, depth + 1, text, each));
                self.around_arrays.iter().for_each(|[_, after]| text.line(after));
            }
            Type::Record(id) => {
                for ((written, ty), name) in self.catalog.records[*id].fields.iter().zip(&self.fields[*id]) {
                    let field = Part { ty, lvalue: format!("{lvalue}.{name}"), column: format!("{column}.{written}") };
                    crate::base::deeper(|| self.scalars(field, depth, text, each));
                }
            }
            _ => {
                if let Type::Enum(id) = ty {
                    self.enums.insert(*id);
                }
                text.line(each(&part));
            }
        }
    }
}
