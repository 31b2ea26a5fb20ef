//! `synth --emit fmu`: which node to pack, and the binary for this machine.

use std::process::{Command, Stdio};

use clap::Args;

use crate::back::fmu::{Fmu, SOURCE};
use crate::base::Diagnostic;
use crate::base::files::output::Outputs;
use crate::cli::run::hybrid::positive;
use crate::control::solve::Synthesis;
use crate::front::Checked;
use crate::pipeline;

#[derive(Args)]
#[command(next_help_heading = "FMUs")]
pub struct Options {
    /// The node to pack [default: the last hybrid node of the file, or with --period its last discrete one]
    #[arg(long)]
    node: Option<String>,
    /// The seconds between the instants of a discrete node
    #[arg(long, value_name = "DT", value_parser = positive, allow_negative_numbers = true)]
    period: Option<f64>,
}

impl Options {
    pub fn suit(&self, packs: bool) -> Result<(), Diagnostic> {
        if packs || self.node.is_none() && self.period.is_none() {
            return Ok(());
        }
        let error = Diagnostic::error("usage", "`--node` and `--period` say what goes into an FMU");
        Err(error.help("add `--emit fmu`; for a main program that runs a node, use `--sim`"))
    }

    /// The archive, and a warning if it has no binary.
    pub fn generate(
        &self,
        checked: &Checked,
        synthesis: &Synthesis,
    ) -> Result<(Outputs, Option<Diagnostic>), Diagnostic> {
        let node = self.node.as_deref().map(|name| checked.node(name)).transpose()?;
        let fmu = pipeline::hybrid::fmu(checked, synthesis, node, self.period)?;
        let binary = compile(&fmu);
        let warning = binary.as_ref().err().map(|why| {
            let warning = Diagnostic::warning("fmu-binary", "the FMU has its sources, but no binary").note(why.clone());
            warning.help(
                "name a C compiler in the environment variable `CC`, or let the importing tool compile the sources",
            )
        });
        Ok((pipeline::hybrid::archive(&fmu, binary.ok()), warning))
    }
}

/// The shared library, with its path in the archive.
fn compile(fmu: &Fmu) -> Result<(String, Vec<u8>), String> {
    let (system, extension) = match std::env::consts::OS {
        "windows" => ("win", "dll"),
        "macos" => ("darwin", "dylib"),
        _ => ("linux", "so"),
    };
    let compiler = std::env::var("CC").ok().filter(|command| !command.trim().is_empty()).unwrap_or_else(|| "cc".into());
    let failed = |error: std::io::Error| format!("`{compiler}` could not be run: {error}");
    let folder = tempfile::tempdir().map_err(failed)?;
    fmu.sources.iter().try_for_each(|(name, text)| std::fs::write(folder.path().join(name), text)).map_err(failed)?;
    let (library, mut words) = (format!("{}.{extension}", fmu.identifier), compiler.split_whitespace());
    let mut command = Command::new(words.next().unwrap_or_default());
    command.args(words).args([
        "-std=c99",
        "-O2",
        "-shared",
        "-fPIC",
        "-fvisibility=hidden",
        SOURCE,
        "-lm",
        "-o",
        &library,
    ]);
    let output = command.current_dir(folder.path()).stdin(Stdio::null()).output().map_err(failed)?;
    if !output.status.success() {
        return Err(format!("`{compiler}` failed: {:.2000}", String::from_utf8_lossy(&output.stderr).trim()));
    }
    Ok((
        format!("binaries/{system}{}/{library}", usize::BITS),
        std::fs::read(folder.path().join(library.clone())).map_err(failed)?,
    ))
}
