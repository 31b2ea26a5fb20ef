//! The `run` command for a hybrid node.

use std::io::{self, BufWriter, IsTerminal, Read, Write};
use std::path::Path;

use clap::Args;

use crate::base::files::io_error;
use crate::base::files::output::{MARK, Staged};
use crate::base::{Diagnostic, NodeId};
use crate::cli::console::Console;
use crate::cli::output_failure;
use crate::front::Checked;
use crate::kernel::hybrid::{EventId, InstanceId, Model};
use crate::run::ode::{self, Breaches, Grid, Inputs, Moment, Observer, Recorder, System, Table};
use crate::run::trace::{Port, Signal, Style, Vcd};
use crate::run::{Controllers, Reaction, Stop};

/// How many scalars a waveform holds besides the ports, and how many points it has between the events without `--every`.
const WAVEFORM_SCALARS: usize = 20_000;
const WAVEFORM_POINTS: f64 = 1_000.0;

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Hybrid nodes")]
pub struct Options {
    /// Simulate up to this time, in seconds
    #[arg(long, value_name = "T", value_parser = not_negative, allow_negative_numbers = true)]
    until: Option<f64>,
    /// Print a row at each multiple of this time too
    #[arg(long, value_name = "DT", value_parser = positive, allow_negative_numbers = true)]
    every: Option<f64>,
    /// The solver's relative tolerance [default: 1e-8]
    #[arg(long, value_name = "R", value_parser = tolerance)]
    rtol: Option<f64>,
    /// Its absolute tolerance [default: R / 1000]
    #[arg(long, value_name = "A", value_parser = positive)]
    atol: Option<f64>,
}

fn not_negative(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|number| (0.0..f64::INFINITY).contains(number))
        .ok_or("expected a number that is not negative")
}

pub fn positive(text: &str) -> Result<f64, &'static str> {
    not_negative(text).ok().filter(|&number| number > 0.0).ok_or("expected a positive number, such as 0.1 or 1e-6")
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    positive(text)
        .ok()
        .filter(|number| (ode::TIGHTEST_RTOL..1.0).contains(number))
        .ok_or("expected a number from 1e-14 to below 1")
}

/// Where a run reads and writes.
pub struct Files<'a> {
    pub source: &'a mut dyn Read,
    pub csv: bool,
    pub vcd: Option<&'a Path>,
}

impl Options {
    /// Checks that the options suit the kind of the node.
    pub fn suit(&self, checked: &Checked, root: NodeId, name: &str, has_steps: bool) -> Result<(), Diagnostic> {
        let (message, fix) = match checked.program.is_hybrid(root) {
            true if self.until.is_none() || has_steps => {
                ("is hybrid, so it runs for a time", "say how long with `--until 10`, and leave `--steps` out")
            }
            true if self
                .every
                .zip(self.until)
                .is_some_and(|(every, until)| every < until * crate::kernel::hybrid::PILE_UP) =>
            {
                ("would print over a billion rows", "give `--every` a longer time")
            }
            false if *self != Options::default() => (
                "runs in instants, and has no time",
                "`--until`, `--every`, `--rtol` and `--atol` are for hybrid nodes; bound this one with `--steps`",
            ),
            _ => return Ok(()),
        };
        Err(Diagnostic::error("usage", format!("`{name}` {message}")).help(fix))
    }

    pub fn run(
        &self,
        checked: &Checked,
        root: NodeId,
        controllers: &Controllers,
        files: Files,
        console: &Console,
    ) -> Result<(), Diagnostic> {
        let (catalog, until) = (checked.program.catalog(), self.until.unwrap_or_default());
        let model = checked.program.model(root, files.vcd.is_some())?;
        let mut system = System::new(&model, &*checked.program, controllers, files.vcd.is_some())?;
        let grid = |step| Grid { start: 0.0, step, end: until };
        let rtol = self.rtol.unwrap_or(ode::DEFAULT_RTOL);
        let settings = ode::Settings {
            until,
            rtol,
            atol: self.atol.unwrap_or(rtol * ode::SMALL_STATE),
            rows: self.every.map(grid),
            points: files.vcd.filter(|_| until > 0.0).map(|_| grid(self.every.unwrap_or(until / WAVEFORM_POINTS))),
        };
        let waveform = files.vcd.map(|path| Waveform::start(checked, &model, path, until)).transpose()?;
        let style = match (files.csv, io::stdout().is_terminal()) {
            (true, _) => Style::Csv,
            (_, true) => Style::Table,
            _ => Style::Plain,
        };
        if !model.inputs.is_empty() && io::stdin().is_terminal() && io::stderr().is_terminal() {
            eprintln!("Without --input, type the time and the inputs on each line, and Ctrl-D to end.");
        }
        let mut out = BufWriter::new(io::stdout());
        let table = match Table::start(catalog, &model, style, &mut out) {
            Ok(table) => table,
            Err(error) => return output_failure(error),
        };
        let mut printer =
            Printer { checked, model: &model, console, out, table, waveform, breaches: Breaches::default() };
        let ports = Inputs::ports(catalog, &model);
        let played = match ode::run(
            &mut system,
            &mut Inputs::new(catalog, &model, &ports, files.source),
            &settings,
            &mut printer,
        ) {
            Err(Stop::Fault(error)) => Err(error),
            Err(Stop::Output(error)) => output_failure(error),
            _ => Ok(()),
        };
        let flushed = printer.out.flush().or_else(output_failure);
        // What came before a fault explains it, so it is kept.
        played.and(flushed).and(printer.waveform.map_or(Ok(()), Waveform::finish))
    }
}

struct Printer<'a> {
    checked: &'a Checked,
    model: &'a Model,
    console: &'a Console,
    out: BufWriter<io::Stdout>,
    table: Table,
    waveform: Option<Waveform<'a>>,
    breaches: Breaches,
}

impl Observer for Printer<'_> {
    fn moment(&mut self, moment: Moment, system: &mut System, _: &[EventId]) -> Result<(), Stop> {
        system.compute_streams();
        if moment == Moment::Row {
            self.table.row(system, &mut self.out).map_err(Stop::Output)?;
        }
        self.waveform.as_mut().map_or(Ok(()), |waveform| waveform.sample(system, moment)).map_err(Stop::Fault)
    }

    fn reaction(&mut self, time: f64, instance: InstanceId, reaction: &Reaction) {
        self.waveform.iter_mut().for_each(|waveform| waveform.recorder.react(instance, &reaction.root));
        let outline = || self.checked.outline(self.model.instances[instance].node);
        let warnings = self.breaches.new_in(
            time,
            &self.model.instances[instance],
            reaction,
            self.checked.program.catalog(),
            outline,
        );
        if !warnings.is_empty() {
            self.out.flush().ok();
            self.console.diagnostics(&self.checked.sources, &warnings);
        }
    }

    fn console(&mut self) -> &mut dyn Write {
        &mut self.out
    }
}

struct Waveform<'a> {
    path: &'a Path,
    recorder: Recorder,
    /// The tracks, with those of each scope together.
    order: Vec<usize>,
    ticks_in_a_second: f64,
    vcd: Vcd<'a, BufWriter<Staged>>,
}

impl<'a> Waveform<'a> {
    fn start(checked: &'a Checked, model: &Model, path: &'a Path, until: f64) -> Result<Self, Diagnostic> {
        /// The unit is the longest that gives the run so many ticks.
        const TICKS: f64 = 1e8;
        const UNITS: [(&str, f64); 6] = [("s", 1.0), ("ms", 1e3), ("us", 1e6), ("ns", 1e9), ("ps", 1e12), ("fs", 1e15)];
        let catalog = checked.program.catalog();
        let recorder = Recorder::new(model, catalog, &mut |node| checked.outlines(node), WAVEFORM_SCALARS);
        let mut order: Vec<usize> = (0..recorder.tracks.len()).collect();
        order.sort_by_key(|&track| &recorder.tracks[track].instance);
        let signals = order.iter().map(|&track| &recorder.tracks[track]).map(|track| Signal {
            scope: [std::slice::from_ref(&model.name.name), &track.instance].concat(),
            port: Port { name: track.name.clone(), ty: track.ty.clone() },
        });
        let (unit, ticks_in_a_second) = UNITS.into_iter().find(|(_, ticks)| until * ticks >= TICKS).unwrap_or(UNITS[5]);
        let vcd = Vcd::with_unit(catalog, signals.collect(), MARK, unit, BufWriter::new(Staged::create(path)?));
        Ok(Waveform {
            path,
            recorder,
            order,
            ticks_in_a_second,
            vcd: vcd.map_err(|error| io_error("write", path, &error))?,
        })
    }

    /// A left limit is written one tick early, so that a viewer draws the jump.
    fn sample(&mut self, system: &System, moment: Moment) -> Result<(), Diagnostic> {
        self.recorder.sample(system);
        let tick = ((system.time() * self.ticks_in_a_second).round() as u64)
            .saturating_sub(u64::from(moment == Moment::Before));
        let values = self.order.iter().map(|&track| self.recorder.values[track]);
        self.vcd.sample_doubles(tick, values).map_err(|error| io_error("write", self.path, &error))
    }

    fn finish(self) -> Result<(), Diagnostic> {
        let staged = self.vcd.finish().and_then(|file| Ok(file.into_inner()?));
        staged.map_err(|error| io_error("write", self.path, &error))?.commit()
    }
}
