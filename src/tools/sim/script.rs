//! A run as text: a trace for `bzrc run`, or a waveform.
//!
//! What a trace has no column for is in comments, which `bzrc run` skips: `# instants N` for a node
//! without inputs, and `# choose INSTANT NAME VALUE` for each of the user's choices.

use std::collections::VecDeque;
use std::io::{self, Write};

use super::history::{Pin, Turn, check_size};
use super::session::{Session, refusal};
use crate::base::{Diagnostic, MARK};
use crate::run::trace::{self, Port, ReadError, Reader, Style, Vcd, Writer};

/// A run that waits for the next version of the program.
pub struct Saved {
    /// The names and types of the inputs.
    interface: Vec<String>,
    trace: Vec<u8>,
}

impl Session<'_> {
    fn interface(&self) -> Vec<String> {
        self.ports.iter().map(|port| format!("{}:{}", port.name, self.catalog().type_name(&port.ty))).collect()
    }

    pub fn save(&self) -> Saved {
        Saved { interface: self.interface(), trace: self.trace() }
    }

    /// Plays the same run on this version, if it takes the same inputs.
    pub fn resume(&mut self, saved: &Saved) {
        if saved.interface == self.interface() {
            self.load(&saved.trace).ok();
        }
    }

    pub fn trace(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.write_trace(&mut bytes).expect("writing to memory cannot fail");
        bytes
    }

    fn write_trace(&self, out: &mut Vec<u8>) -> io::Result<()> {
        if let Some(interface) = self.events() {
            return self.write_events(&interface, out);
        }
        let (catalog, length) = (self.catalog(), self.history.len() + self.queue.len());
        writeln!(out, "# {MARK}. Replay it with: bzrc run FILE --node '{}' --steps {length}", self.build.node)?;
        match &self.interface()[..] {
            [] => writeln!(out, "# instants {length}")?,
            inputs => writeln!(out, "# {}", inputs.join(" "))?,
        }
        let mut writer = Writer::start(catalog, &self.ports, Style::Plain, out)?;
        for (instant, turn) in self.history.turns.iter().map(|(turn, _)| turn).chain(&self.queue).enumerate() {
            for Pin { signal, value } in &turn.pins {
                writeln!(
                    out,
                    "# choose {} {} {}",
                    instant + 1,
                    self.signals.all[*signal].name,
                    catalog.value_name(value)
                )?;
            }
            if !self.ports.is_empty() {
                writer.row(&turn.inputs, out)?;
            }
        }
        Ok(())
    }

    /// Replaces the run, unless the trace cannot be read.
    pub fn load(&mut self, bytes: &[u8]) -> Result<(), Diagnostic> {
        if let Some(interface) = self.events() {
            return self.load_events(interface, bytes);
        }
        let text = String::from_utf8_lossy(bytes);
        let comments = |keyword| text.lines().filter_map(move |line| line.strip_prefix::<&str>(keyword));
        let stated = comments("# instants ").find_map(|count| count.trim().parse().ok()).unwrap_or(0);
        let (mut reader, mut turns) = (Reader::new(self.catalog(), &self.ports, bytes, false), VecDeque::new());
        while !self.ports.is_empty() || turns.len() < stated {
            match reader.row() {
                Ok(Some(row)) => turns.push_back(Turn { inputs: row.values, pins: Vec::new() }),
                Ok(None) => break,
                Err(ReadError::Invalid(error)) => return Err(error),
                Err(ReadError::Io(error)) => return Err(refusal(error.to_string())),
            }
            check_size(turns.len(), turns.len() * self.signals.inputs.len())?;
        }
        if turns.is_empty() {
            return Err(refusal("the trace has no instant"));
        }
        for (instant, pin) in comments("# choose ").filter_map(|choice| self.choice(choice)) {
            turns.get_mut(instant).into_iter().for_each(|turn| turn.pins.push(pin.clone()));
        }
        self.rewind(0)?;
        self.queue = turns;
        Ok(())
    }

    fn choice(&self, text: &str) -> Option<(usize, Pin)> {
        let [instant, name, value] = text.split_whitespace().collect::<Vec<_>>()[..] else { return None };
        let name = self.current_name(name);
        let levers = self.signals.sites.iter().flat_map(|site| &site.levers);
        let signal = levers.copied().find(|&lever| self.signals.all[lever].name == name)?;
        Some((instant.parse::<usize>().ok()?.checked_sub(1)?, Pin { signal, value: self.parse(signal, value).ok()? }))
    }

    /// `name` with each instance as it is labelled. One that is named after what it defines may also be given by its
    /// callee and its rank among the calls of that, as `pool#2`.
    fn current_name(&self, name: &str) -> String {
        let outlines = &self.runnable.outlines;
        let mut node = Some(&outlines[outlines.root]);
        let step = |step: &str| {
            let (label, indices) = step.split_at(step.find('[').unwrap_or(step.len()));
            let calls = node.map_or(&[][..], |node| &node.calls);
            let numbered = label.split_once('#').and_then(|(callee, rank)| {
                let mut alike = calls.iter().filter(|call| *outlines[call.callee].name.name == *callee);
                alike.nth(rank.parse::<usize>().ok()?.checked_sub(1)?)
            });
            let call = calls.iter().find(|call| *call.label == *label).or(numbered);
            node = call.map(|call| &outlines[call.callee]);
            call.map_or(step.to_string(), |call| format!("{}{indices}", call.label))
        };
        name.split('.').map(step).collect::<Vec<_>>().join(".")
    }

    /// The value of a signal, from its text in a trace.
    pub fn parse(&self, signal: usize, text: &str) -> Result<crate::base::Value, Diagnostic> {
        let signal = self.signals.all.get(signal).ok_or_else(|| refusal("there is no such signal"))?;
        let value = trace::parse_scalar(self.catalog(), text, &signal.ty);
        let value = value.and_then(|value| value.ok_or_else(|| "is not a value".into()));
        value.map_err(|cause| refusal(format!("for `{}`, `{text}` {cause}", signal.name)))
    }

    /// As `bzrc run --vcd` writes it.
    pub fn waveform(&self) -> Vec<u8> {
        self.write_waveform().expect("writing to memory cannot fail")
    }

    fn write_waveform(&self) -> io::Result<Vec<u8>> {
        let (catalog, probes) = (self.catalog(), &self.signals.probes);
        let root = &self.runnable.outlines[self.runnable.root].name.name;
        let signals = probes.iter().map(|probe| trace::Signal {
            scope: [std::slice::from_ref(root), &probe.instance].concat(),
            port: Port { name: probe.name.clone(), ty: probe.ty.clone() },
        });
        let mut vcd = Vcd::start(catalog, signals.collect(), MARK, Vec::new())?;
        for instant in 0..self.history.len() {
            let sample = |signal| self.history.runs_from(signal, instant)[0].value.clone();
            let values = probes.iter().zip(&self.signals.ranges);
            let values =
                values.map(|(probe, range)| trace::assemble(catalog, &probe.ty, &mut range.clone().map(sample)));
            vcd.sample(&values.collect::<Vec<_>>())?;
        }
        vcd.finish()
    }
}
