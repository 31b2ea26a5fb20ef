//! The `sim` command: serves the simulator, and opens it in a browser.

use std::io::{IsTerminal, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use clap::Args;

use super::{Common, Exit};
use crate::base::Diagnostic;
use crate::pipeline;
use crate::tools::sim;

#[derive(Args)]
#[command(after_help = "\
The first line of the output is the page's address. Saving the source reloads it; Ctrl-C ends.

Examples:
  bzrc sim tank.ept --node tank
  bzrc sim tank.ept --node tank --port 8080 --no-open")]
pub struct Sim {
    file: PathBuf,
    /// The node to simulate
    #[arg(long)]
    node: String,
    /// Listen on this port of 127.0.0.1 [default: any free one]
    #[arg(long, value_name = "P")]
    port: Option<u16>,
    /// Do not open a browser
    #[arg(long)]
    no_open: bool,
    #[command(flatten)]
    control: super::verdicts::Control,
    #[command(flatten)]
    common: Common,
}

impl Sim {
    pub(super) fn run(&self) -> Result<(), Exit> {
        let (settings, console) = (self.control.settings(&self.common), self.common.console());
        // An error in the program can be mended while the page is open. One on the command line cannot.
        let checked = pipeline::check_file(&self.file, &settings).map_err(|error| console.error(error))?;
        console.diagnostics(&checked.sources, &checked.diagnostics);
        if checked.is_valid() {
            checked.node(&self.node).map_err(|error| console.fail(&checked.sources, error))?;
        }
        let is_hybrid = checked.node(&self.node).is_ok_and(|node| checked.program.is_hybrid(node));
        drop(checked);

        let port = self.port.unwrap_or(0);
        let refused = |error: std::io::Error| {
            let error = Diagnostic::error("port", format!("cannot listen on port {port}: {error}"));
            console.error(error.help("choose another, or leave `--port` out to get a free one"))
        };
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(refused)?;
        let port = listener.local_addr().map_err(refused)?.port();
        let address = format!("http://127.0.0.1:{port}/");
        writeln!(std::io::stdout(), "{address}").ok();
        if std::io::stderr().is_terminal() {
            writeln!(std::io::stderr(), "Saving the source reloads it. Ctrl-C ends the simulator.").ok();
        }
        if !self.no_open {
            std::thread::spawn(move || open(&address));
        }
        let subject =
            sim::Subject { file: self.file.clone(), node: self.node.clone(), settings, allowed: console.allowed };
        if is_hybrid { sim::plot::serve(listener, port, &subject) } else { sim::serve(listener, port, &subject) }
    }
}

/// The address is on the terminal, so a missing browser is no error.
fn open(address: &str) {
    let opener = match std::env::consts::OS {
        "macos" => "open",
        "windows" => "explorer",
        _ => "xdg-open",
    };
    Command::new(opener).arg(address).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).status().ok();
}
