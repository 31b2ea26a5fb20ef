//! The `check` and `synth` commands.

mod fmu;

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::verdicts::{self, Explanations};
use super::{Common, Exit, load};
use crate::control::solve::{Purpose, Verdict};
use crate::pipeline::{self, Emit};

#[derive(Args)]
#[command(after_help = "\
Examples:
  bzrc check ntasks.ept
  bzrc check lift.ept --counterexample lost.txt
  bzrc check --no-contracts --signatures *.ept")]
pub struct Check {
    /// The programs or interfaces to check
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Stop after the static checks
    #[arg(long)]
    no_contracts: bool,
    /// Print each node's type, clock and instantaneous dependencies
    #[arg(long)]
    signatures: bool,
    #[command(flatten)]
    explanations: Explanations,
    #[command(flatten)]
    common: Common,
}

impl Check {
    /// Checks every file, and fails with the smallest status.
    pub(super) fn run(&self) -> Result<(), Exit> {
        self.files.iter().filter_map(|file| self.one(file).err()).min_by_key(|exit| *exit as u8).map_or(Ok(()), Err)
    }

    fn one(&self, file: &Path) -> Result<(), Exit> {
        let (settings, console) = (self.common.settings(), self.common.console());
        let checked = load(file, &settings, &console)?;
        console.diagnostics(&checked.sources, &checked.program.remarks());
        if self.signatures {
            let text = checked.program.signatures(&checked.sources);
            console.result(text.trim_end(), || json!({ "kind": "signatures", "text": text }));
        }
        if self.no_contracts {
            return Ok(());
        }
        let synthesis = verdicts::solve(&checked, None, &settings, &console, Purpose::Verdicts)?;
        self.explanations.show(&checked, &synthesis, &console)?;
        verdicts::status(synthesis.verdict())
    }
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  bzrc synth ntasks.ept --sim ntasks && cc ntasks_c/*.c -lm
  bzrc synth home.ept -o build --emit c,java
  bzrc synth reservoir.ept --emit fmu --node regulate --period 1
  bzrc synth lamp.ept --int-width 16")]
pub struct Synth {
    /// The program
    file: PathBuf,
    /// Where to write
    #[arg(short, long, value_name = "DIR", default_value = ".")]
    output: PathBuf,
    /// Add a main program that runs this node on a trace
    #[arg(long, value_name = "NODE")]
    sim: Option<String>,
    /// What to write
    #[arg(long, value_enum, value_delimiter = ',', default_value = "c,ept")]
    emit: Vec<Emit>,
    #[command(flatten)]
    control: super::verdicts::Control,
    #[command(flatten)]
    explanations: Explanations,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    fmu: fmu::Options,
}

impl Synth {
    pub(super) fn run(&self) -> Result<(), Exit> {
        let (settings, console) = (self.control.settings(&self.common), self.common.console());
        let checked = load(&self.file, &settings, &console)?;
        let fail = |error| console.fail(&checked.sources, error);
        let simulated = self.sim.as_deref().map(|name| checked.discrete_node(name)).transpose().map_err(fail)?;
        self.fmu.suit(self.emit.contains(&Emit::Fmu)).map_err(fail)?;
        if self.emit == [Emit::Modular] {
            let outputs = pipeline::generate_modular(&checked, simulated).map_err(fail)?;
            outputs.write(&self.output).map_err(fail)?;
            outputs.owned.iter().for_each(|path| console.wrote(&self.output.join(path)));
            return Ok(());
        }
        let root = pipeline::compiled_root(&checked, simulated);
        let synthesis = verdicts::solve(&checked, root, &settings, &console, Purpose::Controllers)?;
        if !self.control.uncontrolled {
            self.explanations.show(&checked, &synthesis, &console)?;
        }

        // Without a controller there is no code, but another solver may still be given the games.
        let realizable = synthesis.verdict() == Verdict::Realizable;
        let mut emit: Vec<Emit> = self
            .emit
            .iter()
            .copied()
            .filter(|&emit| realizable || matches!(emit, Emit::Aiger | Emit::Solved))
            .collect();
        let packs = emit.extract_if(.., |emit| *emit == Emit::Fmu).count() > 0;
        let (mut outputs, mut warnings) = pipeline::generate(&checked, &synthesis, &emit, simulated).map_err(fail)?;
        if packs {
            let (archive, warning) = self.fmu.generate(&checked, &synthesis).map_err(fail)?;
            outputs.extend(archive);
            warnings.extend(warning);
        }
        console.diagnostics(&checked.sources, &warnings);
        outputs.write(&self.output).map_err(fail)?;
        let written =
            outputs.owned.iter().filter(|owned| outputs.files.iter().any(|(path, _)| path.starts_with(owned)));
        written.for_each(|path| console.wrote(&self.output.join(path)));
        verdicts::status(synthesis.verdict())
    }
}
