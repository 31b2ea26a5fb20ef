//! The `check` and `synth` commands.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::{Common, Exit, load};
use crate::files::output::Outputs;
use crate::{c, java, pipeline};

#[derive(Args)]
pub struct Check {
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Stop after the static checks
    #[arg(long)]
    no_contracts: bool,
    /// Print each node's type, clock and instantaneous dependencies
    #[arg(long)]
    signatures: bool,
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
        if self.signatures {
            let text = checked.analysis.signatures(&checked.program, &checked.sources);
            console.result(text.trim_end(), || json!({ "kind": "signatures", "text": text }));
        }
        if !self.no_contracts {
            pipeline::synthesise(&checked, &settings).map_err(|error| console.fail(&checked.sources, error))?;
        }
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Emit {
    /// The folder `NAME_c`
    C,
    /// The folder `NAME_java`
    Java,
}

#[derive(Args)]
pub struct Synth {
    file: PathBuf,
    /// Where to write
    #[arg(short, long, value_name = "DIR", default_value = ".")]
    output: PathBuf,
    /// Add a main program that runs this node on a trace
    #[arg(long, value_name = "NODE")]
    sim: Option<String>,
    /// What to write
    #[arg(long, value_enum, value_delimiter = ',', default_value = "c")]
    emit: Vec<Emit>,
    #[command(flatten)]
    common: Common,
}

impl Synth {
    pub(super) fn run(&self) -> Result<(), Exit> {
        let (settings, console) = (self.common.settings(), self.common.console());
        let checked = load(&self.file, &settings, &console)?;
        let fail = |error| console.fail(&checked.sources, error);
        let simulated = self.sim.as_deref().map(|name| checked.node(name)).transpose().map_err(fail)?;
        let program = pipeline::synthesise(&checked, &settings).map_err(fail)?;

        let mut outputs = Outputs::default();
        if self.emit.contains(&Emit::C) {
            let main = simulated.map(|node| c::Main { node: Some(node), ..c::Main::default() });
            outputs.extend(pipeline::generate_c(&program, true, &c::Options { layout: c::Layout::Whole, main }));
        }
        if self.emit.contains(&Emit::Java) {
            let folder = format!("{}_java", program.catalog.modules[program.catalog.root()].stem);
            outputs.extend(pipeline::generate_java(&program, &java::Options { folder, simulated, numbered: false }));
        }
        outputs.write(&self.output).map_err(fail)?;
        for path in &outputs.owned {
            let path = self.output.join(path);
            let path = path.strip_prefix(".").unwrap_or(&path).display().to_string();
            console.result(&format!("wrote {path}"), || json!({ "kind": "written", "path": path }));
        }
        Ok(())
    }
}
