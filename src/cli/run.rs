//! The `run` command: the interpreter between a trace of inputs and a trace of outputs.

mod dat;
pub(super) mod hybrid;

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use rustc_hash::FxHashSet;

use super::console::Console;
use super::{Common, Exit, load, output_failure, verdicts};
use crate::base::files::io_error;
use crate::base::files::output::{MARK, Staged};
use crate::base::{Catalog, Diagnostic, NodeId, Span};
use crate::control::solve::Verdict;
use crate::front::Checked;
use crate::run::Reactive;
use crate::run::trace::{EventReader, Port, ReadError, Reader, Row, Signal, Style, Vcd, Writer, write_events};
use crate::run::{self, Clause, Controllers, Instance, Machine, Outline, Outlines, Probe, Stimulus, Stop, Violation};

/// How many scalars of the callees a waveform holds.
const WAVEFORM_SCALARS: u64 = 20_000;

#[derive(Args)]
#[command(after_help = "\
A trace has one instant a line: the values in the order of their declarations, separated by blanks,
with arrays and records flattened and `.` for an absent value. CSV is read too, with or without a
header that names the inputs. For Esterel a line lists the signals that are present: `A B(3)`.

Examples:
  bzrc run tank.ept --node main < inputs.txt
  bzrc run tank.ept --node main --input inputs.csv --csv --vcd tank.vcd
  bzrc run ball.ept --node ball --until 10 --every 0.1")]
pub struct Run {
    file: PathBuf,
    /// The node to run
    #[arg(long)]
    node: String,
    /// Stop after this many instants
    #[arg(long, value_name = "N")]
    steps: Option<u64>,
    /// Read the inputs from this file, not from standard input
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,
    /// Read each input X from `RX.dat` in this folder, and write each output Y to `WY.dat` there
    #[arg(long, value_name = "DIR", conflicts_with_all = ["input", "csv"])]
    dat: Option<PathBuf>,
    /// Write the outputs as CSV, under a header
    #[arg(long)]
    csv: bool,
    /// Record the variables and automata of each instance, as a waveform for GTKWave
    #[arg(long, value_name = "FILE")]
    vcd: Option<PathBuf>,
    #[command(flatten)]
    control: super::verdicts::Control,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    hybrid: hybrid::Options,
}

impl Run {
    pub(super) fn run(&self) -> Result<(), Exit> {
        let (settings, console) = (self.control.settings(&self.common), self.common.console());
        let checked = load(&self.file, &settings, &console)?;
        let fail = |error| console.fail(&checked.sources, error);
        let root = checked.node(&self.node).map_err(fail)?;
        self.hybrid.suit(&checked, root, &self.node, self.steps.is_some()).map_err(fail)?;
        let (mut controllers, mut verdict) = (Controllers::default(), Verdict::Realizable);
        let outlines = checked.outlines(root);
        if outlines.has_controllables() {
            let synthesis = verdicts::for_simulation(&checked, root, &settings, &console)?;
            verdict = synthesis.verdict();
            controllers = run::woven_controllers(Arc::new(synthesis.program));
        }
        let mut source: Box<dyn Read> = match &self.input {
            Some(path) => Box::new(File::open(path).map_err(|error| fail(io_error("read", path, &error)))?),
            None => Box::new(io::stdin()),
        };
        if checked.program.is_hybrid(root) {
            let files = hybrid::Files { source: &mut source, csv: self.csv, vcd: self.vcd.as_deref() };
            self.hybrid.run(&checked, root, &controllers, files, &console).map_err(fail)?;
            return verdicts::status(verdict);
        }
        let interpreter = checked.program.machine(root, &controllers).map_err(fail)?;
        let mut waveform = self
            .vcd
            .as_ref()
            .map(|path| Waveform::start(checked.program.catalog(), &outlines, path))
            .transpose()
            .map_err(fail)?;
        let out = RefCell::new(BufWriter::new(io::stdout()));
        let mut session =
            Session { options: self, checked: &checked, console: &console, out: &out, reported: FxHashSet::default() };
        let played = match &self.dat {
            None => session.play(&*interpreter, (root, &outlines[root]), source, &mut waveform),
            Some(folder) => dat::Folder::open(folder, &checked, root, &outlines[root]).and_then(|files| {
                files.play(&*interpreter, self.steps, |reaction, instant| {
                    reaction.violations.iter().for_each(|violation| {
                        session.report(violation, instant, &Row { line: 0, values: Vec::new(), doubles: Vec::new() })
                    });
                    waveform.as_mut().map_or(Ok(()), |waveform| waveform.sample(&reaction.root))
                })
            }),
        };
        let flushed = out.borrow_mut().flush().or_else(output_failure);
        // The instants before a fault are what explains it, so they are kept.
        let recorded = waveform.map_or(Ok(()), Waveform::finish);
        played.and(flushed).and(recorded).map_err(fail)?;
        verdicts::status(verdict)
    }
}

type Output = RefCell<BufWriter<io::Stdout>>;

/// Flushes the outputs before each wait for inputs, so that a dialogue works and a file is still fast.
struct Dialogue<'a> {
    source: Box<dyn Read>,
    out: &'a Output,
    /// The instant to prompt for, on a terminal.
    prompt: Option<&'a Cell<u64>>,
}

impl Read for Dialogue<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // A failure ends the inputs, and comes again at the last flush.
        self.out.borrow_mut().flush().map_err(|_| ErrorKind::BrokenPipe)?;
        if let Some(instant) = self.prompt {
            write!(io::stderr(), "{}> ", instant.get()).ok();
        }
        self.source.read(buffer)
    }
}

struct Session<'a> {
    options: &'a Run,
    checked: &'a Checked,
    console: &'a Console,
    out: &'a Output,
    reported: FxHashSet<(Clause, Span)>,
}

impl Session<'_> {
    fn play(
        &mut self,
        interpreter: &dyn Machine,
        (root, node): (NodeId, &Outline),
        source: Box<dyn Read>,
        waveform: &mut Option<Waveform>,
    ) -> Result<(), Diagnostic> {
        let catalog = self.checked.program.catalog();
        let (inputs, outputs) = (Outline::ports(&node.inputs), Outline::ports(&node.outputs));
        let prompts = self.options.input.is_none() && !inputs.is_empty() && io::stdin().is_terminal();
        let style = match (self.options.csv, io::stdout().is_terminal()) {
            (true, _) => Style::Csv,
            (false, is_terminal) if !is_terminal || self.checked.program.interface(root).is_some() => Style::Plain,
            _ if prompts => Style::Named,
            _ => Style::Table,
        };
        let shown = if style == Style::Table { [&inputs[..], &outputs].concat() } else { outputs };
        let awaited = Cell::new(1);
        let dialogue = Dialogue { source, out: self.out, prompt: prompts.then_some(&awaited) };
        let interface = self.checked.program.interface(root);
        let mut next_row: Box<dyn FnMut() -> Result<Option<Row>, ReadError>> = match interface.clone() {
            // An empty line is an instant of a reactive module, so one without inputs reads too, unless told when to stop.
            Some(interface) if !inputs.is_empty() || self.options.steps.is_none() => {
                let mut reader = EventReader::new(catalog, interface, dialogue);
                Box::new(move || reader.row())
            }
            _ => {
                let mut reader = Reader::new(catalog, &inputs, dialogue, prompts);
                Box::new(move || reader.row())
            }
        };
        let mut writer = match Writer::start(catalog, &shown, style, &mut *self.out.borrow_mut()) {
            Ok(writer) => writer,
            Err(error) => return output_failure(error),
        };
        if prompts {
            let declared: Vec<_> =
                inputs.iter().map(|it| format!("{} : {}", it.name, catalog.type_name(&it.ty))).collect();
            self.say(&format!("Type one instant a line, and Ctrl-D to end. The inputs are {}.\n", declared.join("; ")));
        }
        let (mut state, mut instant) = (interpreter.initial(), 1);
        while self.options.steps.is_none_or(|steps| instant <= steps) {
            awaited.set(instant);
            let row = match next_row() {
                Ok(Some(row)) => row,
                Ok(None) if prompts => {
                    self.say("\n");
                    break;
                }
                Ok(None) => break,
                Err(ReadError::Io(error)) if error.kind() == ErrorKind::BrokenPipe => break,
                Err(ReadError::Io(error)) => {
                    return Err(io_error(
                        "read",
                        self.options.input.as_deref().unwrap_or(Path::new("standard input")),
                        &error,
                    ));
                }
                Err(ReadError::Invalid(error)) => {
                    self.refuse(error, prompts)?;
                    continue;
                }
            };
            let stimulus = Stimulus { inputs: &row.values, overrides: &[], observe: waveform.is_some() };
            let stepped = interpreter.step(&state, stimulus, &mut *self.out.borrow_mut());
            let reaction = match stepped {
                Ok(reaction) => reaction,
                Err(Stop::Exit) => break,
                Err(Stop::Output(error)) => return output_failure(error),
                Err(Stop::Fault(error)) => return Err(error.note(when(instant, &row))),
                Err(Stop::MissingInput(rank)) => {
                    self.refuse(row.missing(&inputs[rank]), prompts)?;
                    continue;
                }
            };
            let values =
                if style == Style::Table { [&row.values[..], &reaction.outputs].concat() } else { reaction.outputs };
            let written = match (&interface, Reactive::of(&reaction.root)) {
                (Some(interface), Some(exact)) if style == Style::Plain => {
                    write_events(interface.outputs(), &values, &exact.doubles, &mut *self.out.borrow_mut())
                }
                _ => writer.row(&values, &mut *self.out.borrow_mut()),
            };
            if let Err(error) = written {
                return output_failure(error);
            }
            reaction.violations.iter().for_each(|violation| self.report(violation, instant, &row));
            waveform.as_mut().map_or(Ok(()), |waveform| waveform.sample(&reaction.root))?;
            (state, instant) = (reaction.next, instant + 1);
        }
        Ok(())
    }

    fn say(&self, text: &str) {
        self.out.borrow_mut().flush().ok();
        io::stderr().write_all(text.as_bytes()).ok();
    }

    fn show(&self, diagnostic: Diagnostic) {
        self.out.borrow_mut().flush().ok();
        self.console.diagnostics(&self.checked.sources, &[diagnostic]);
    }

    /// A person may type the line again.
    fn refuse(&self, error: Diagnostic, prompts: bool) -> Result<(), Diagnostic> {
        if !prompts {
            return Err(error);
        }
        self.show(error);
        Ok(())
    }

    /// Warns the first time that a clause is false. Once an assumption is broken, no goal is promised.
    fn report(&mut self, violation: &Violation, instant: u64, row: &Row) {
        let excused =
            violation.clause == Clause::Enforce && self.reported.iter().any(|(clause, _)| *clause == Clause::Assume);
        if excused || !self.reported.insert((violation.clause, violation.span)) {
            return;
        }
        let place = match &violation.instance[..] {
            [] => String::new(),
            path => format!(" in `{}.{}`", self.options.node, path.join(".")),
        };
        let warning = match violation.clause {
            Clause::Assume => {
                Diagnostic::warning("broken-assumption", format!("an assumption is broken at instant {instant}"))
                    .note("the contract guarantees nothing from here on")
            }
            Clause::Enforce => Diagnostic::warning("broken-goal", format!("`enforce` is false at instant {instant}")),
        };
        let warning = warning.at(violation.span, format!("false{place}"));
        self.show(if row.values.is_empty() {
            warning
        } else {
            warning.note(format!("the inputs are on line {} of the trace", row.line))
        });
    }
}

fn when(instant: u64, row: &Row) -> String {
    if row.values.is_empty() {
        format!("at instant {instant}")
    } else {
        format!("at instant {instant}, line {} of the trace", row.line)
    }
}

struct Waveform<'a> {
    path: &'a Path,
    probes: Vec<Probe>,
    vcd: Vcd<'a, BufWriter<Staged>>,
}

impl<'a> Waveform<'a> {
    fn start(catalog: &'a Catalog, outlines: &Outlines, path: &'a Path) -> Result<Self, Diagnostic> {
        let probes = Probe::all(outlines, catalog, WAVEFORM_SCALARS);
        let signal = |probe: &Probe| Signal {
            scope: [std::slice::from_ref(&outlines[outlines.root].name.name), &probe.instance].concat(),
            port: Port { name: probe.name.clone(), ty: probe.ty.clone() },
        };
        let vcd = Vcd::start(catalog, probes.iter().map(signal).collect(), MARK, BufWriter::new(Staged::create(path)?));
        Ok(Waveform { path, probes, vcd: vcd.map_err(|error| io_error("write", path, &error))? })
    }

    fn sample(&mut self, root: &Instance) -> Result<(), Diagnostic> {
        let values: Vec<_> = self.probes.iter().map(|probe| probe.read(root)).collect();
        self.vcd.sample(&values).map_err(|error| io_error("write", self.path, &error))
    }

    fn finish(self) -> Result<(), Diagnostic> {
        let staged = self.vcd.finish().and_then(|file| Ok(file.into_inner()?));
        staged.map_err(|error| io_error("write", self.path, &error))?.commit()
    }
}
