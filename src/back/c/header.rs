//! The interface of a module: `NAME_types.h`, `NAME_types.c` and `NAME.h`.

use std::collections::BTreeSet;

use super::names::{SUFFIXES, declares};
use super::unit::Unit;
use super::{Layout, RUNTIME, new_file, reserved};
use crate::back::object::text::Text;
use crate::back::object::{Namespace, Storage, fingerprint};
use crate::base::catalog::ModuleKind;
use crate::base::{ModuleId, NodeId, Type};

impl Unit<'_> {
    pub fn types_header(&self, id: ModuleId) -> String {
        let module = &self.catalog.modules[id];
        let mut body = Text::default();
        for ((written, ty), name) in module.types.iter().zip(&self.names.types[id]) {
            match ty {
                _ if !declares(self.catalog, id, written, ty) => {
                    body.line(format_args!("typedef {};", self.declaration(ty, name)));
                }
                Type::Enum(id) => {
                    body.list("typedef enum { ", &self.names.constructors[*id], &format!(" }} {name};"));
                    body.line(format_args!("{name} {name}_of_string(const char *s);"));
                    body.line(format_args!("char *string_of_{name}({name} x, char *buf);"));
                }
                Type::Record(id) => {
                    let types = self.catalog.records[*id].fields.iter().map(|(_, ty)| ty);
                    self.structure(name, &types.zip(&self.names.fields[*id]).collect::<Vec<_>>(), &mut body);
                }
                // The user's C declares it.
                _ if module.kind == ModuleKind::Interface => continue,
                _ => body.line(format_args!("typedef int {name};")),
            }
            body.blank();
        }
        for &constant in self.program.constants.iter().filter(|&&it| self.catalog.constants[it].module == id) {
            let (name, constant) = (&self.names.constants[constant], &self.catalog.constants[constant]);
            self.constant("", name, &constant.ty, &constant.value, &mut body);
        }

        let mut includes = Text::default();
        self.system_headers(&mut includes);
        includes.line(format_args!("#include \"{RUNTIME}\""));
        if self.names.layout == Layout::Separate {
            // Hand-written C counts on heptc's headers for these.
            includes.line("#include <assert.h>\n#include \"pervasives.h\"");
        }
        module.imports.iter().for_each(|&import| self.include_types(import, &mut includes));
        includes.blank();
        self.long_strings(&mut includes);
        guarded(new_file(), &format!("BZRC_TYPES_OF_{}", module.name), &includes, &body)
    }

    fn include_types(&self, id: ModuleId, text: &mut Text) {
        let (module, file) = (&self.catalog.modules[id], &self.names.files[id]);
        let include = format!("#include \"{file}_types.h\"");
        match module.kind {
            ModuleKind::Standard => {}
            ModuleKind::Interface if module.types.is_empty() => text.line(format_args!(
                "#ifdef __has_include\n#if __has_include(\"{file}_types.h\")\n{include}\n#endif\n#endif"
            )),
            _ => text.line(include),
        }
    }

    /// The conversions between the constructors of each enumeration and their names.
    pub fn types_source(&self, module: ModuleId) -> String {
        let mut body = Text::default();
        for (id, it) in self.catalog.enums.iter_enumerated().filter(|(_, it)| it.module == module && !it.generated) {
            let (name, constructors) = (&self.names.enums[id], &self.names.constructors[id]);
            let pairs = || constructors.iter().zip(it.constructors.iter().map(|written| self.string(written)));
            body.line("/* The constructor with this name, or else the first one. */");
            self.share(module, &format!("{name}_of_string"), &mut body);
            body.block(format_args!("{name} {name}_of_string(const char *s)"), |body| {
                body.line(format_args!("{name} x = {};", constructors[0]));
                for (constructor, written) in pairs() {
                    body.line(format_args!("if (strcmp(s, {written}) == 0) {{ x = {constructor}; }}"));
                }
                body.line("return x;");
            });
            body.blank();
            body.line("/* Copies the constructor's name to `buf`. */");
            self.share(module, &format!("string_of_{name}"), &mut body);
            body.block(format_args!("char *string_of_{name}({name} x, char *buf)"), |body| {
                body.line("const char *name;");
                body.block("switch (x)", |body| {
                    for (constructor, written) in pairs() {
                        body.line(format_args!("case {constructor}: name = {written}; break;"));
                    }
                    body.line("default: name = \"\"; break;");
                });
                body.line("return strcpy(buf, name);");
            });
            body.blank();
        }
        let mut text = new_file();
        text.line("#include <string.h>");
        text.blank();
        text.line(format_args!("#include \"{}_types.h\"", self.names.files[module]));
        text.blank();
        self.sharing_macro(&mut text);
        self.long_strings(&mut text);
        text.verbatim(body.as_str());
        text.into_string()
    }

    pub fn header(&self, id: ModuleId, classes: &[NodeId]) -> String {
        let mut body = Text::default();
        classes.iter().for_each(|&class| self.interface(class, &mut body));

        let (module, file) = (&self.catalog.modules[id], &self.names.files[id]);
        let instances = classes.iter().flat_map(|class| &self.program.classes[class].instances);
        let mut imports: BTreeSet<ModuleId> = instances.map(|it| self.program.classes[&it.class].name.module).collect();
        imports.extend(module.imports.iter().filter(|&&import| match self.catalog.modules[import].kind {
            ModuleKind::Source => true,
            ModuleKind::Interface => {
                self.names.layout == Layout::Separate && !self.catalog.modules[import].nodes.is_empty()
            }
            ModuleKind::Standard => false,
        }));
        imports.remove(&id);
        let mut includes = Text::default();
        includes.line(format_args!("#include \"{file}_types.h\""));
        imports.iter().for_each(|&import| includes.line(format_args!("#include \"{}.h\"", self.names.files[import])));

        let mut text = new_file();
        if reserved::is_system_header(file) {
            text.line(format_args!("/* With its folder on the include path, this file hides <{file}.h>. */"));
            text.line(format_args!("#ifdef __GNUC__\n#pragma GCC system_header\n#include_next <{file}.h>\n#endif"));
            text.blank();
        }
        guarded(text, &format!("BZRC_NODES_OF_{}", module.name), &includes, &body)
    }

    /// A symbol whose name changes with the layout of any structure, and with the parameters of any step.
    pub fn interface_witness(&self) -> String {
        let mut text = Text::default();
        self.program.classes.keys().for_each(|&class| self.interface(class, &mut text));
        self.catalog.modules.indices().for_each(|module| text.line(self.types_header(module)));
        let module = &self.catalog.modules[self.catalog.root()].name;
        format!("bzrc_stale_main_run_make_again_{module}_{}", fingerprint(text.as_str()))
    }

    fn interface(&self, id: NodeId, text: &mut Text) {
        let (class, names) = (&self.program.classes[&id], &self.names.classes[&id]);
        let stem = &names.stem;
        text.line(format_args!("/* {} */", self.title(id)));
        let parametric = !class.name.statics.is_empty();
        if parametric {
            // The header of each module that uses an instance declares it.
            text.line(format_args!("#ifndef BZRC_HAS_{stem}\n#define BZRC_HAS_{stem}"));
        }
        if class.stateful {
            let memories = class.stored(Storage::Memory);
            let mut members: Vec<String> =
                memories.map(|(id, slot)| self.private_declaration(&slot.ty, &names.memories[&id])).collect();
            for (instance, name) in class.instances.iter().zip(&names.instances) {
                if self.program.classes[&instance.class].stateful {
                    let lengths: String = instance.lengths.iter().map(|length| format!("[{length}]")).collect();
                    members.push(format!("{}_mem {name}{lengths}", self.names.classes[&instance.class].stem));
                }
            }
            typedef(&format!("{stem}_mem"), members.into_iter().map(|member| member + ";").collect(), text);
        }
        let outputs = class.outputs.iter().zip(&names.outputs).filter(|(port, _)| !class.is_in_place(port));
        let outputs: Vec<_> = outputs.map(|(port, name)| (class.ty(port), name)).collect();
        self.structure(&format!("{stem}_out"), &outputs, text);
        if class.stateful {
            text.line(format_args!("void {stem}_reset({stem}_mem *self);"));
        }
        self.step_signature(id, &self.parameters(class, &mut Namespace::default()), ";", text);
        if let Some(alias) = &names.alias {
            text.line(format_args!("#ifndef BZRC_HAS_{alias}"));
            SUFFIXES.iter().for_each(|suffix| {
                text.line(format_args!("#undef {alias}{suffix}\n#define {alias}{suffix} {stem}{suffix}"))
            });
            text.line("#endif");
        }
        if parametric {
            text.line("#endif");
        }
        text.blank();
    }

    /// A member that is a keyword of C++ keeps its name in C, where existing code uses it.
    fn structure(&self, name: &str, members: &[(&Type, &String)], text: &mut Text) {
        let mut taken = Namespace::default();
        members.iter().for_each(|(_, name)| drop(taken.claim(name)));
        let mut lines = Vec::new();
        for &(ty, name) in members {
            let line = self.declaration(ty, name) + ";";
            if reserved::is_cpp_keyword(name) {
                let renamed = self.declaration(ty, &taken.claim(&format!("{name}_"))) + ";";
                lines.extend(["#ifdef __cplusplus".into(), renamed, "#else".into(), line, "#endif".into()]);
            } else {
                lines.push(line);
            }
        }
        typedef(name, lines, text);
    }
}

fn typedef(name: &str, mut members: Vec<String>, text: &mut Text) {
    if members.is_empty() {
        members.push("char unused; /* C has no empty structure. */".into());
    }
    text.line(format_args!("typedef struct {name} {{"));
    text.indented(|text| members.iter().for_each(|member| text.line(member)));
    text.line(format_args!("}} {name};"));
}

/// Completes a header.
pub fn guarded(mut text: Text, guard: &str, includes: &Text, body: &Text) -> String {
    text.line(format_args!("#ifndef {guard}\n#define {guard}"));
    text.blank();
    text.verbatim(includes.as_str());
    text.blank();
    if !body.as_str().is_empty() {
        text.line("#ifdef __cplusplus\nextern \"C\" {\n#endif");
        text.blank();
        text.verbatim(body.as_str());
        text.blank();
        text.line("#ifdef __cplusplus\n}\n#endif");
        text.blank();
    }
    text.line("#endif");
    text.into_string()
}
