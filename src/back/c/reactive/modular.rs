//! The files of the modular scheme. Each module `M` has `M.module.c`, which depends on no caller, and `M.module.h`
//! with its type. A main module also has `M.main.c` and `M.main.h`: its pool, and its v5 interface.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::super::header::guarded;
use super::super::{Layout, new_file, runtime, runtime_file};
use super::threads::Printer;
use super::{c_type, heading, host, includable, is_valued, main, port_function, prototypes, reaction_heading};
use super::{sensors, signalled};
use crate::back::object::text::Text;
use crate::kernel::reactive::coroutine::{Instruction, Module, Program};
use crate::kernel::reactive::{Expr, Function, Host, Ty, UnitId};

/// Generous sizes in bytes, for the default pool: of a thread, of a signal or a variable, and of the room that is
/// left for modules that are loaded later.
const THREAD_BYTES: usize = 96;
const DATUM_BYTES: usize = 160;
const SPARE_BYTES: usize = 16 << 10;
const LARGEST_DEFAULT: usize = 1 << 30;

const FAILURE: &str = r#"fflush(stdout);
fprintf(stderr, "error: at instant %lu: %s", bzrc_instants, bzrc_describe($MACHINE.fault));
if ($MACHINE.module) fprintf(stderr, " (module %s, line %u)", $MACHINE.module, $MACHINE.line);
fputs($MACHINE.fault == BZRC_POOL_EMPTY ? ": raise $POOL\n" : "\n", stderr);"#;

/// The path and the text of each file. With `has_main` there is one main module.
pub fn generate(program: &Program, has_main: bool) -> Vec<(String, String)> {
    let modules = || program.modules.iter_enumerated().filter_map(|(id, module)| Some((id, module.as_ref()?)));
    let prefix = |id: UnitId, module: &Module| match module.is_nested {
        true => format!("bzrc_nested{}_{}", id.index(), module.interface.name),
        false => module.interface.name.to_string(),
    };
    let prefixes: FxHashMap<UnitId, String> = modules().map(|(id, module)| (id, prefix(id, module))).collect();
    let mut files = runtime(Layout::Whole);
    files.push(runtime_file("bzrc-threads.h", include_str!("../../../../runtime_c/bzrc-threads.h")));
    files.push(runtime_file("bzrc-threads.c", include_str!("../../../../runtime_c/bzrc-threads.c")));
    files.extend(has_main.then(main::runtime));
    let mut bytes = FxHashMap::default();
    for (id, module) in modules() {
        let locals = module.signals.len() - if program.main.contains(&id) { 0 } else { module.interface.ports.len() };
        let own = module.threads * THREAD_BYTES + (locals + module.variables.len() + 1) * DATUM_BYTES;
        bytes.insert(id, named(module).iter().map(|callee| bytes[callee]).fold(own, usize::saturating_add));
        if !module.is_nested {
            files.extend(module_files(Printer::new(program, &prefixes, format!("bzrc_{}", prefixes[&id])), id, module));
        }
        if program.main.contains(&id) {
            // A loop may hold two incarnations of a frame, and the pool is collected when it is half full.
            let pool =
                bytes[&id].saturating_mul(4).saturating_add(SPARE_BYTES).min(LARGEST_DEFAULT).next_power_of_two();
            let printer = Printer::new(program, &prefixes, format!("bzrc_{}_main", prefixes[&id]));
            files.extend(main_files(printer, module, pool, has_main));
        }
    }
    files
}

fn exprs(module: &Module) -> impl Iterator<Item = &Expr> {
    let initial = module.signals.iter().flat_map(|signal| &signal.initial);
    initial.chain(module.code.iter().flat_map(|instruction| match instruction {
        Instruction::If(expr, _) | Instruction::Assign(_, expr) | Instruction::Run(expr, ..) => {
            std::slice::from_ref(expr)
        }
        Instruction::Emit(_, value) => value.as_slice(),
        Instruction::Call(_, _, arguments) => arguments,
        _ => &[],
    }))
}

/// The modules that it runs or emits, once for each time.
fn named(module: &Module) -> Vec<UnitId> {
    exprs(module).filter_map(|expr| if let Expr::Closure(unit, _) = expr { Some(*unit) } else { None }).collect()
}

/// The first lines of a C file for these modules, or without `has_code` for their interfaces.
fn includes(printer: &Printer, modules: &[&Module], has_code: bool, text: &mut Text) {
    let mut hosts: IndexSet<Host> = IndexSet::new();
    let mut add = |function: &Function| {
        if let Function::Host(host) = function {
            hosts.insert(Host::clone(host));
        }
    };
    let mut has_host_types = false;
    for module in modules {
        let signals = || module.signals.iter().take(if has_code { usize::MAX } else { module.interface.ports.len() });
        signals().flat_map(|signal| &signal.combine).for_each(&mut add);
        let computed: Vec<&Expr> =
            if has_code { exprs(module).collect() } else { signals().flat_map(|it| &it.initial).collect() };
        for expr in computed {
            expr.walk(&mut |expr| {
                if let Expr::Apply(function, _) = expr {
                    add(function);
                }
            });
        }
        for instruction in module.code.iter().filter(|_| has_code) {
            if let Instruction::Call(host, ..) = instruction {
                add(&Function::Host(host.clone()));
            }
        }
        let variables = module.variables.iter().map(|(_, ty)| ty).filter(|_| has_code);
        has_host_types |= signals().map(|signal| &signal.ty).chain(variables).any(|ty| matches!(ty, Ty::Host(_)));
    }
    let others = modules.iter().flat_map(|module| named(module));
    let others = others.filter(|&unit| printer.program.modules[unit].as_ref().is_some_and(|it| !it.is_nested));
    let others: BTreeSet<&String> = others.map(|unit| &printer.prefixes[&unit]).collect();
    others.into_iter().for_each(|name| text.line(format_args!("#include \"{name}.module.h\"")));
    text.blank();
    text.lines(host::BASIC_TYPES);
    if has_host_types || !hosts.is_empty() {
        text.blank();
        text.line("/* Yours to write, and to put on the include path. */");
        text.line(format_args!("#include \"{}.h\"", includable(&printer.program.stem)));
    }
    text.blank();
    host::declare(hosts.iter(), text);
}

fn module_files(mut printer: Printer, id: UnitId, module: &Module) -> [(String, String); 2] {
    let (program, name) = (printer.program, &module.interface.name);
    let (mut within, mut pending) = (BTreeSet::from([id]), named(module));
    while let Some(unit) = pending.pop() {
        if let Some(nested) = program.modules[unit].as_ref().filter(|it| it.is_nested && within.insert(unit)) {
            pending.extend(named(nested));
        }
    }
    let within: Vec<_> = within.into_iter().filter_map(|unit| Some((unit, program.modules[unit].as_ref()?))).collect();
    let (mut text, mut code) = (new_file(), Text::default());
    text.line(format_args!("#include \"{name}.module.h\""));
    includes(&printer, &within.iter().map(|it| it.1).collect::<Vec<_>>(), true, &mut text);
    within.iter().for_each(|&(unit, module)| printer.module(unit, module, &mut code));
    printer.preamble.blank();
    text.verbatim(printer.preamble.as_str());
    text.verbatim(code.as_str());

    let (mut runtime, mut body) = (Text::default(), Text::default());
    runtime.line("#include \"bzrc-threads.h\"");
    let ports: Vec<&str> = module.interface.ports.iter().map(|port| &*port.name).collect();
    body.list(&format!("/* module {name}("), ports, ") */");
    body.line(format_args!("#define {name}_TYPE \"{}\"", module.ty));
    body.line(format_args!("extern const bzrc_closure {name}_module;"));
    let header = guarded(new_file(), &format!("BZRC_MODULE_{name}"), &runtime, &body);
    [(format!("{name}.module.h"), header), (format!("{name}.module.c"), text.into_string())]
}

fn main_files(mut printer: Printer, module: &Module, pool: usize, has_main: bool) -> [(String, String); 2] {
    let (interface, name) = (&*module.interface, &module.interface.name);
    let (machine, bytes) = (format!("{name}_machine"), format!("{name}_POOL_BYTES"));
    let (mut head, mut body) = (Text::default(), Text::default());
    head.line(format_args!("#include \"{name}.module.h\""));
    includes(&printer, &[module], false, &mut head);
    body.line("/* All frames, signals and closures come from a pool of this size. */");
    body.line(format_args!("#ifndef {bytes}\n#define {bytes} {pool}\n#endif"));
    body.blank();
    body.line("/* A reaction that fails returns a negative status, and `module` and `line` here say where. */");
    body.line(format_args!("extern bzrc_machine {machine};"));
    body.blank();
    prototypes(interface, has_main, &mut body);
    let header = guarded(new_file(), &format!("BZRC_MAIN_{name}"), &head, &body);

    let (mut text, mut code) = (new_file(), Text::default());
    text.line(format_args!("#include \"{name}.main.h\""));
    code.line(format_args!("bzrc_machine {machine};"));
    code.blank();
    reset(&mut printer, module, &mut code);
    reaction(&mut printer, module, has_main, &mut code);
    if has_main {
        if interface.inputs().any(|(_, port)| port.ty.is_module()) {
            module_table(printer.program, &mut text, &mut code);
        }
        let failure = FAILURE.replace("$MACHINE", &machine).replace("$POOL", &bytes);
        main::print(interface, printer.program.int_width, &failure, &mut code);
    }
    text.blank();
    printer.preamble.blank();
    text.verbatim(printer.preamble.as_str());
    text.verbatim(code.as_str());
    [(format!("{name}.main.h"), header), (format!("{name}.main.c"), text.into_string())]
}

fn reset(printer: &mut Printer, module: &Module, text: &mut Text) {
    let name = &module.interface.name;
    text.block(format_args!("int {name}_reset(void)"), |text| {
        text.line(format_args!("static bzrc_unit bzrc_pool[{name}_POOL_BYTES / sizeof(bzrc_unit) + 1];"));
        text.line(format_args!("bzrc_machine *bzrc_m = &{name}_machine;"));
        text.line("struct { bzrc_signal **bzrc_signals; } bzrc_f[1];");
        text.line(format_args!("bzrc_boot(bzrc_m, bzrc_pool, sizeof bzrc_pool / sizeof *bzrc_pool, {name}_module.module);"));
        text.lines("if (bzrc_m->fault) return bzrc_m->fault;\nbzrc_f->bzrc_signals = BZRC_SIGNALS(bzrc_m->main);\n(void)bzrc_f;");
        for (id, signal) in module.signals.iter_enumerated().take(module.interface.ports.len()) {
            printer.open(module, id, "NULL", "bzrc_m->fault", text);
            if !signal.emitted {
                text.line(format_args!("bzrc_f->bzrc_signals[{}]->settled = (bzrc_time)-1;", id.index()));
            }
        }
        text.line("return 0;");
    });
    text.blank();
}

/// The input functions, and the reaction.
fn reaction(printer: &mut Printer, module: &Module, has_main: bool, text: &mut Text) {
    let (interface, machine) = (&*module.interface, format!("{}_machine", module.interface.name));
    let signal = |rank: usize| format!("BZRC_SIGNALS({machine}.main)[{rank}]");
    let give = |rank| format!("bzrc_give(&{machine}, {}, &bzrc_given);", signal(rank));
    let if_ready = format!("if ({machine}.main && !{machine}.fault)");
    for (rank, port) in signalled(interface) {
        text.block(heading(interface, port, 'I'), |text| {
            if port.ty.is_module() {
                let expected = printer.ty(&port.ty);
                text.line(format_args!(
                    "if (!bzrc_given || !bzrc_fits(bzrc_given->module->type, {expected})) return 0;"
                ));
            }
            if port.ty == Ty::Boolean {
                text.line("bzrc_given = bzrc_given != 0;");
            }
            match is_valued(&port.ty) {
                true => text.line(format_args!("{if_ready} {}", give(rank))),
                false => text.line(format_args!("{if_ready} bzrc_emit(&{machine}, {});", signal(rank))),
            }
            if port.ty.is_module() {
                text.line("return 1;");
            }
        });
        text.blank();
    }
    text.block(reaction_heading(interface, has_main), |text| {
        text.line("int bzrc_state;");
        for (rank, port) in sensors(interface) {
            let (ty, read) = (c_type(&port.ty), port_function(interface, port, 'S'));
            let truth = if port.ty == Ty::Boolean { " != 0" } else { "" };
            text.line(format_args!("{if_ready} {{ {ty} bzrc_given = {read}(){truth}; {} }}", give(rank)));
        }
        text.line(format_args!("if ((bzrc_state = bzrc_react(&{machine})) < 0) return bzrc_state;"));
        text.line("/* The next instant begins here, so that an output function may give an input. */");
        text.line(format_args!("{machine}.now++;"));
        for (rank, port) in interface.outputs() {
            let value = format!("*({} *)bzrc_current({})", c_type(&port.ty), signal(rank));
            let (function, value) =
                (port_function(interface, port, 'O'), if is_valued(&port.ty) { &value } else { "" });
            text.line(format_args!("if ({}->present == {machine}.now - 1) {{ {function}({value}); }}", signal(rank)));
        }
        text.line("return bzrc_state;");
    });
    text.blank();
}

/// Lets a trace name modules.
fn module_table(program: &Program, includes: &mut Text, text: &mut Text) {
    let names = || program.modules.iter().flatten().filter(|it| !it.is_nested).map(|it| &it.interface.name);
    names().for_each(|name| includes.line(format_args!("#include \"{name}.module.h\"")));
    includes.line("#include <string.h>");
    text.block("static bzrc_module_value bzrc_module_named(const char *name)", |text| {
        names().for_each(|name| text.line(format_args!("if (strcmp(name, \"{name}\") == 0) return &{name}_module;")));
        text.line("return NULL;");
    });
    text.blank();
}
