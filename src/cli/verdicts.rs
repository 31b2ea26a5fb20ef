//! Solves a program's contracts for a command, and shows the verdicts with their explanations.

use std::path::Path;
use std::time::Duration;

use serde_json::json;

use super::Exit;
use super::console::{Console, Format};
use super::progress::Spinner;
use crate::base::diagnostic::{count, list};
use crate::base::files::output::Outputs;
use crate::base::render::span_json;
use crate::base::{Diagnostic, MARK, NodeId};
use crate::control::certify::Certificate;
use crate::control::explain::{self, Counterexample, Findings};
use crate::control::solve::{Decision, Purpose, Report, Synthesis, Verdict};
use crate::front::Checked;
use crate::pipeline::{self, Settings};
use crate::run::Outline;
use crate::run::trace::{Style, Writer};

#[derive(clap::Args, Default)]
pub struct Explanations {
    /// List each value that a proof approximates
    #[arg(short, long)]
    verbose: bool,
    /// Write the inputs of a shortest losing play to this file, as a trace for `bzrc run`
    #[arg(long, value_name = "FILE")]
    counterexample: Option<std::path::PathBuf>,
}

/// The option of the commands that run a program or write its code.
#[derive(clap::Args)]
pub struct Control {
    /// Solve nothing: each controllable takes its default, or else its first value
    #[arg(long)]
    pub uncontrolled: bool,
}

impl Control {
    pub(super) fn settings(&self, common: &super::Common) -> Settings {
        let mut settings = common.settings();
        settings.contracts.uncontrolled = self.uncontrolled;
        settings
    }
}

pub(super) fn status(verdict: Verdict) -> Result<(), Exit> {
    match verdict {
        Verdict::Realizable => Ok(()),
        Verdict::Undecided => Err(Exit::Undecided),
        Verdict::Unrealizable => Err(Exit::Unrealizable),
    }
}

/// Solves the contracts that `root` needs, or else all, with a progress bar if that takes long.
pub(super) fn solve(
    checked: &Checked,
    root: Option<NodeId>,
    settings: &Settings,
    console: &Console,
    purpose: Purpose,
) -> Result<Synthesis, Exit> {
    let (spinner, mut settings) = (Spinner::on_terminal(), settings.clone());
    settings.contracts.progress = spinner.as_ref().map(Spinner::callback);
    let synthesis = pipeline::synthesise(checked, root, &settings, purpose);
    drop(spinner);
    synthesis.map_err(|error| console.fail(&checked.sources, error))
}

/// Controllers to run `root` with. A contract that is not realizable gets one that resists for as
/// long as it can, and a warning.
pub(super) fn for_simulation(
    checked: &Checked,
    root: NodeId,
    settings: &Settings,
    console: &Console,
) -> Result<Synthesis, Exit> {
    let synthesis = solve(checked, Some(root), settings, console, Purpose::Simulation)?;
    if synthesis.program.nodes.values().any(|node| node.lacks_controller()) {
        let findings = explain::contracts(&synthesis, &checked.sources, false);
        findings.iter().for_each(|findings| console.diagnostics(&checked.sources, &findings.diagnostics));
        status(synthesis.verdict())?;
    }
    for report in synthesis.reports.iter().filter(|report| report.verdict() != Verdict::Realizable) {
        let node = &synthesis.program.nodes[&report.node];
        let message =
            format!("the contract of `{}` is {}", node.name.display(checked.program.catalog()), report.verdict());
        let warning =
            Diagnostic::warning("resisting", message).at(node.span, "its controller resists for as long as it can");
        console.diagnostics(&checked.sources, &[warning.help("`bzrc check` says why")]);
    }
    Ok(synthesis)
}

impl Explanations {
    /// Fails only if a file cannot be written.
    pub(super) fn show(&self, checked: &Checked, synthesis: &Synthesis, console: &Console) -> Result<(), Exit> {
        // People get the verdicts at once. In JSON a verdict holds its losing play, so it comes after that.
        let is_json = console.format == Format::Json;
        synthesis
            .reports
            .iter()
            .filter(|_| !is_json)
            .for_each(|report| console.result(&summary(synthesis, report), || json!(null)));
        let findings = explain::contracts(synthesis, &checked.sources, self.verbose);
        for (report, findings) in synthesis.reports.iter().zip(&findings) {
            console.diagnostics(&checked.sources, &findings.diagnostics);
            if is_json {
                console.result("", || verdict_json(checked, synthesis, report, findings));
            }
        }
        console.diagnostics(&checked.sources, &explain::unchecked_callers(synthesis, &checked.sources));
        console.diagnostics(&checked.sources, &checked.program.unsolved_contracts());
        let first = synthesis
            .reports
            .iter()
            .zip(&findings)
            .find_map(|(report, findings)| Some((report.node, findings.counterexample.as_ref()?)));
        if let (Some(path), Some((node, counterexample))) = (&self.counterexample, first) {
            let outputs = Outputs::of_file(path.clone(), trace(checked, node, counterexample));
            outputs.write(Path::new("")).map_err(|error| console.error(error))?;
            console.wrote(path);
        } else if let (Some(path), false) = (&self.counterexample, synthesis.verdict() == Verdict::Realizable) {
            let message = format!("`{}` is not written, since there is no losing play to show", path.display());
            console.diagnostics(&checked.sources, &[Diagnostic::warning("no-counterexample", message)]);
        }
        Ok(())
    }
}

fn summary(synthesis: &Synthesis, report: &Report) -> String {
    let catalog = &synthesis.program.catalog;
    let mut text = format!("{}: {}", synthesis.program.nodes[&report.node].name.display(catalog), report.verdict());
    let mut figures = Vec::new();
    if let Ok(solved) = &report.solved
        && let Decision::Won(solution) = &solved.decision
    {
        let unproved = synthesis.unproved_callees(report);
        if !unproved.is_empty() {
            text += &format!(
                " only if {} can be repaired",
                list(unproved.iter().map(|callee| synthesis.program.nodes[callee].name.display(catalog)))
            );
        }
        let sizes = solution.sizes();
        let bits =
            [(sizes.latches, "state bit"), (sizes.inputs, "input bit"), (sizes.controllables, "controllable bit")];
        figures.push(bits.map(|(number, noun)| count(number, noun)).join(", "));
        figures.extend(
            solved
                .controller_nodes()
                .filter(|&nodes| nodes > 0)
                .map(|nodes| format!("controller of {}", count(nodes, "node"))),
        );
        figures.extend(solved.is_cautious().then(|| "may forbid more than it must".into()));
    }
    let is_won = report.verdict() == Verdict::Realizable;
    figures.extend(match report.certificate() {
        Certificate::Complete => Some(if is_won { "certified" } else { "replayed" }.into()),
        Certificate::OutOfBudget => {
            Some(if is_won { "certificate out of budget" } else { "replay out of budget" }.into())
        }
        Certificate::Inconclusive => {
            Some(if is_won { "certificate inconclusive" } else { "replay inconclusive" }.into())
        }
        Certificate::None => None,
    });
    figures.push(duration(report.elapsed));
    format!("{text} ({})", figures.join("; "))
}

fn duration(elapsed: Duration) -> String {
    if elapsed.as_secs() == 0 {
        format!("{:.1} ms", elapsed.as_secs_f64() * 1e3)
    } else {
        format!("{:.2} s", elapsed.as_secs_f64())
    }
}

fn verdict_json(checked: &Checked, synthesis: &Synthesis, report: &Report, findings: &Findings) -> serde_json::Value {
    let name = |node: &NodeId| synthesis.program.nodes[node].name.display(&synthesis.program.catalog);
    let sizes = report.solved.as_ref().ok().and_then(|solved| {
        let Decision::Won(solution) = &solved.decision else { return None };
        let sizes = solution.sizes();
        Some(json!({
            "state_bits": sizes.latches,
            "input_bits": sizes.inputs,
            "controllable_bits": sizes.controllables,
            "independent_games": sizes.parts,
            "iterations": sizes.iterations,
            "controller_nodes": solved.controller_nodes(),
        }))
    });
    let counterexample = findings.counterexample.as_ref().map(|play| {
        let rows: Vec<_> = play.rows.iter().map(|row| json!({ "role": row.role, "name": row.name, "values": row.cells })).collect();
        let (ending, loop_start) = match play.ending {
            bzrc_synthesis::Ending::Violation => ("violation", None),
            bzrc_synthesis::Ending::Trap => ("trap", None),
            bzrc_synthesis::Ending::Endless => ("endless", None),
            bzrc_synthesis::Ending::Loop(start) => ("loop", Some(start + 1)),
        };
        json!({ "instants": play.inputs.len(), "ending": ending, "loop_start": loop_start, "failing": play.failing, "starved": play.starved, "adaptive": play.adaptive, "rows": rows })
    });
    json!({
        "kind": "verdict",
        "node": name(&report.node),
        "span": span_json(&checked.sources, synthesis.program.nodes[&report.node].span),
        "verdict": report.verdict().to_string(),
        "unproved_callees": synthesis.unproved_callees(report).iter().map(name).collect::<Vec<_>>(),
        "certificate": match report.certificate() {
            Certificate::Complete => Some("complete"),
            Certificate::OutOfBudget => Some("out-of-budget"),
            Certificate::Inconclusive => Some("inconclusive"),
            Certificate::None => None,
        },
        "cautious": report.solved.as_ref().is_ok_and(|solved| solved.is_cautious()),
        "seconds": report.elapsed.as_secs_f64(),
        "sizes": sizes,
        "counterexample": counterexample,
    })
}

fn trace(checked: &Checked, node: NodeId, counterexample: &Counterexample) -> Vec<u8> {
    let (catalog, node) = (checked.program.catalog(), checked.outline(node));
    let ports = Outline::ports(&node.inputs);
    let names: Vec<&str> = ports.iter().map(|port| port.name.as_str()).collect();
    let replay =
        format!("bzrc run FILE --node '{}' --steps {}", node.name.display(catalog), counterexample.inputs.len());
    let mut bytes = format!("# {MARK}. Replay it with: {replay}\n# {}\n", names.join(" ")).into_bytes();
    let written = Writer::start(catalog, &ports, Style::Plain, &mut bytes)
        .and_then(|mut writer| counterexample.inputs.iter().try_for_each(|row| writer.row(row, &mut bytes)));
    written.expect("writing to memory cannot fail");
    bytes
}
