//! heptc's flags.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgAction, CommandFactory, Parser};

use crate::base::Diagnostic;
use crate::base::diagnostic::list;
use crate::cli::Common;
use crate::cli::links::one_dash;

pub const TARGETS: [&str; 4] = ["c", "java", "z3z", "ctrln"];
/// Those that heptc takes and its help leaves out.
const HIDDEN_TARGETS: [&str; 4] = ["java14", "epo", "obc", "obc_np"];

const HELP: &str = "\
Usage: heptc [OPTIONS] FILE...

bzrc, with the command line of the Heptagon compiler. Contracts are synthesised for every target.

  -target LANG      c or java: write code. z3z or ctrln: write what the links sigali and reax expect
  -targetpath DIR   Write code in DIR
  -s NODE           Add a main program that simulates NODE
  -hepts            Make it speak to the hepts simulator
  -assert NODE      Make it check that the output of NODE is always true
  -bool             Split the ports whose type is an enumeration of the module into bits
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
  -stdlib DIR, -inline NODE, -tomanode NODE, -tomacheck NODE, -abstract-infinite, -deadcode, -flatten, -fname, -fti,
  -itfusion, -mall, -nbvars, -nopervasives, -nosink, -old-scheduler, -only-memalloc, -simple-scheduler, -statefuli,
  -strict_ssa, -time, -tomato, -unroll, -Wno-abstract, -Wno-untranslatable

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
    #[arg(short = 'v')]
    pub name_files: bool,
    #[arg(short = 'O', long = "memalloc", alias = "only-linear")]
    pub in_place: bool,
    #[arg(long = "bool")]
    pub split_ports: bool,
    #[arg(long)]
    pub nocaus: bool,
    #[arg(long)]
    pub noinit: bool,
    #[arg(long = "where")]
    pub locate: bool,
    #[arg(long)]
    pub version: bool,
    #[arg(long = "stdlib", aliases = ["inline", "tomanode", "tomacheck"], value_name = "NAME")]
    _ignored_values: Vec<OsString>,
    #[arg(long = "abstract-infinite", action = ArgAction::Count, aliases = [
        "deadcode", "flatten", "fname", "fti", "itfusion", "mall", "nbvars", "nopervasives", "nosink",
        "old-scheduler", "only-memalloc", "simple-scheduler", "statefuli", "strict_ssa", "time", "tomato", "unroll",
        "Wno-abstract", "Wno-untranslatable",
    ])]
    _ignored: u8,
    #[command(flatten)]
    pub(super) common: Common,
}

impl Flags {
    /// Ends the process on a usage error, and after `-help`.
    pub fn read(arguments: Vec<OsString>) -> Flags {
        let mut flags: Flags = one_dash::parse(arguments);
        let is_known = |target: &&String| TARGETS.iter().chain(&HIDDEN_TARGETS).any(|known| known == target);
        if let Some(unknown) = flags.targets.iter().find(|target| !is_known(target)) {
            let error = Diagnostic::error("usage", format!("unknown target `{unknown}`"));
            one_dash::usage_error(&Flags::command(), error.note(format!("the targets are {}", list(TARGETS))));
        }
        flags.object |= flags.has_target("epo");
        if flags.has_target("java14") {
            flags.targets.push("java".into());
        }
        flags
    }

    pub fn has_target(&self, language: &str) -> bool {
        self.targets.iter().any(|target| target == language)
    }
}
