//! heptc's flags. They have one dash, which is doubled for clap.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgAction, Parser};

use crate::cli::Common;

const HELP: &str = "\
Usage: heptc [OPTIONS] FILE...

bzrc, with the command line of the Heptagon compiler. Contracts are synthesised for every target.

  -target LANG      c or java: write code. z3z or ctrln: decide the contracts
  -targetpath DIR   Write code in DIR
  -s NODE           Add a main program that simulates NODE
  -hepts            Make it speak to the hepts simulator
  -assert NODE      Make it check that the output of NODE is always true
  -I DIR            Look for modules in DIR too
  -c                Write NAME.epo too
  -i                Print the signature of each node
  -v                Name the files that are written
  -memalloc, -only-linear, -O
                    Pass the ports that share a location as one argument
  -nocaus, -noinit  Skip the causality or the initialisation analysis
  -where            Print the folder of the runtime libraries
  -version, -help

Accepted, without effect:
  -stdlib DIR, -inline NODE, -tomanode NODE, -abstract-infinite, -bool, -deadcode, -flatten, -fname, -fti, -itfusion,
  -mall, -nbvars, -nopervasives, -nosink, -old-scheduler, -only-memalloc, -simple-scheduler, -statefuli, -strict_ssa,
  -time, -tomato, -unroll, -Wno-abstract, -Wno-untranslatable

The long options of `bzrc check`, such as --int-width, are accepted too.
";

#[derive(Parser)]
#[command(name = "heptc", override_help = HELP, override_usage = "heptc [OPTIONS] FILE...", args_override_self = true)]
pub struct Flags {
    pub files: Vec<PathBuf>,
    #[arg(long = "target", value_name = "LANG")]
    pub targets: Vec<String>,
    #[arg(long, value_name = "DIR", default_value = "")]
    pub targetpath: OsString,
    #[arg(short = 's', value_name = "NODE")]
    pub simulated: Option<String>,
    #[arg(long)]
    pub hepts: bool,
    #[arg(long = "assert", value_name = "NODE")]
    pub assertions: Vec<String>,
    #[arg(short = 'c')]
    pub object: bool,
    #[arg(short = 'i')]
    pub signatures: bool,
    #[arg(long = "name-files")]
    pub name_files: bool,
    #[arg(short = 'O', long = "memalloc", alias = "only-linear")]
    pub in_place: bool,
    #[arg(long)]
    pub nocaus: bool,
    #[arg(long)]
    pub noinit: bool,
    #[arg(long = "where")]
    pub locate: bool,
    #[arg(long)]
    pub version: bool,
    #[arg(long = "stdlib", aliases = ["inline", "tomanode"], value_name = "NAME")]
    _ignored_values: Vec<OsString>,
    #[arg(long = "abstract-infinite", action = ArgAction::Count, aliases = [
        "bool", "deadcode", "flatten", "fname", "fti", "itfusion", "mall", "nbvars", "nopervasives", "nosink",
        "old-scheduler", "only-memalloc", "simple-scheduler", "statefuli", "strict_ssa", "time", "tomato", "unroll",
        "Wno-abstract", "Wno-untranslatable",
    ])]
    _ignored: u8,
    #[command(flatten)]
    pub(super) common: Common,
}

impl Flags {
    /// Ends the process on a usage error, and after `-help`.
    pub fn read(arguments: impl Iterator<Item = OsString>) -> Flags {
        let doubled = arguments.map(|argument| match argument.as_encoded_bytes() {
            b"-v" => "--name-files".into(),
            [b'-', first, _, ..] if first.is_ascii_alphabetic() && *first != b'I' => {
                OsString::from_iter(["-".into(), argument])
            }
            _ => argument,
        });
        Flags::parse_from(std::iter::once("heptc".into()).chain(doubled))
    }

    pub fn has_target(&self, language: &str) -> bool {
        self.targets.iter().any(|target| target == language)
    }
}
