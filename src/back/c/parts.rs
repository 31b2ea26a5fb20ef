//! `NAME_parts.h` and `NAME_parts.c`: for each node that is split, the functions that its context calls.
//! They keep the memories, and what the parts hand to each other, in one structure.

use std::collections::BTreeSet;

use super::header::guarded;
use super::names::Names;
use super::unit::Unit;
use super::{Layout, folder, new_file};
use crate::back::object::text::Text;
use crate::back::object::{Namespace, Program};
use crate::base::{NodeId, Type};
use crate::kernel::split::{Source, Split};

/// The path and the text of each file, to go with those of [`super::generate`] for the whole program.
pub fn generate_parts(program: &Program, splits: &[Split]) -> Vec<(String, String)> {
    let (catalog, names) = (&program.catalog, Names::new(program, Layout::Whole));
    let (unit, file) = (Unit::new(program, &names), &names.files[catalog.root()]);
    let (mut includes, mut header, mut source) = (Text::default(), Text::default(), new_file());
    includes.line(format_args!("#include \"{file}.h\""));
    source.line(format_args!("#include <string.h>\n\n#include \"{file}_parts.h\""));
    source.blank();
    for split in splits {
        let printer = Printer { unit: &unit, split, stem: format!("{}_parts", names.classes[&split.whole].stem) };
        printer.structure(&mut header, &mut source);
        (0..split.parts.len()).for_each(|rank| printer.function(rank, &mut header, &mut source));
        header.blank();
    }
    let header =
        guarded(new_file(), &format!("BZRC_PARTS_OF_{}", catalog.modules[catalog.root()].name), &includes, &header);
    let path = format!("{}/{file}_parts", folder(catalog, Layout::Whole));
    vec![(format!("{path}.h"), header), (format!("{path}.c"), source.into_string())]
}

struct Printer<'a> {
    unit: &'a Unit<'a>,
    split: &'a Split,
    stem: String,
}

impl Printer<'_> {
    fn stem(&self, node: NodeId) -> &str {
        &self.unit.names.classes[&node].stem
    }

    fn output(&self, node: NodeId, rank: usize) -> (&str, &Type) {
        let class = &self.unit.program.classes[&node];
        (&self.unit.names.classes[&node].outputs[rank], class.ty(&class.outputs[rank]))
    }

    fn structure(&self, header: &mut Text, source: &mut Text) {
        let (stem, initial) = (&self.stem, self.stem(self.split.initial));
        header.line(format_args!("/* {}, in parts. */", self.unit.title(self.split.whole)));
        header.line(format_args!("typedef struct {stem} {{"));
        header.indented(|text| {
            text.line(format_args!("{initial}_out memory;"));
            for (part, number) in self.split.parts.iter().zip(1..) {
                text.line(format_args!("{}_out part{number};", self.stem(part.node)));
            }
        });
        header.line(format_args!("}} {stem};\nvoid {stem}_reset({stem} *self);"));
        source.block(format_args!("void {stem}_reset({stem} *self)"), |text| {
            text.line(format_args!("memset(self, 0, sizeof *self);\n{initial}_step(&self->memory);"));
        });
        source.blank();
    }

    fn function(&self, rank: usize, header: &mut Text, source: &mut Text) {
        let (unit, split, part) = (self.unit, self.split, &self.split.parts[rank]);
        let (whole, is_last) = (&unit.program.classes[&split.whole], rank + 1 == split.parts.len());
        let inputs = unit.parameters(whole, &mut Namespace::default());
        let (mut given, mut earlier) = (BTreeSet::new(), BTreeSet::new());
        let mut argument = |source: &Source| match *source {
            Source::Input(input) => {
                given.insert(input);
                inputs[input].clone()
            }
            Source::Memory(memory) => format!("self->memory.{}", self.output(split.initial, memory).0),
            Source::Result(other, output) => {
                earlier.insert(other + 1);
                format!("self->part{}.{}", other + 1, self.output(split.parts[other].node, output).0)
            }
        };
        let own = format!("self->part{}", rank + 1);
        let arguments: Vec<String> = part.arguments.iter().map(&mut argument).chain([format!("&{own}")]).collect();

        let mut parameters: Vec<String> =
            given.iter().map(|&it| unit.declaration(whole.ty(&whole.inputs[it]), &inputs[it])).collect();
        parameters.extend((!part.delivered.is_empty()).then(|| format!("{}_out *_out", self.stem(split.whole))));
        parameters.push(format!("{} *self", self.stem));
        let outputs: Vec<&str> = part.delivered.iter().map(|&(_, output)| self.output(split.whole, output).0).collect();
        let mut comment =
            if outputs.is_empty() { "Serves later parts".into() } else { format!("Gives {}", outputs.join(", ")) };
        if !earlier.is_empty() {
            comment +=
                &format!(", after {}", earlier.iter().map(|it| format!("part {it}")).collect::<Vec<_>>().join(", "));
        }
        let name = if is_last { "commit".into() } else { (rank + 1).to_string() };
        header
            .line(format_args!("/* {}. */", if is_last { "Ends the instant, after all the parts" } else { &comment }));
        header.list(&format!("void {}_{name}(", self.stem), &parameters, ");");
        source.list(&format!("void {}_{name}(", self.stem), &parameters, ") {");
        source.indented(|text| {
            text.list(&format!("{}_step(", self.stem(part.node)), arguments, ");");
            let mut copy = |target: String, result: usize| match self.output(part.node, result) {
                (name, Type::Array(..)) => text.line(format_args!("memcpy({target}, {own}.{name}, sizeof {target});")),
                (name, _) => text.line(format_args!("{target} = {own}.{name};")),
            };
            part.delivered
                .iter()
                .for_each(|&(result, output)| copy(format!("_out->{}", self.output(split.whole, output).0), result));
            let memories = if is_last { unit.program.classes[&split.initial].outputs.len() } else { 0 };
            (0..memories)
                .for_each(|memory| copy(format!("self->memory.{}", self.output(split.initial, memory).0), memory));
        });
        source.line('}');
        source.blank();
    }
}
