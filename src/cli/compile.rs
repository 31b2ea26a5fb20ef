//! The `check` and `synth` commands.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::{Common, Exit, load};
use crate::pipeline;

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
