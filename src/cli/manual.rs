//! The `completions` and `man` commands, which describe the command line to a shell and to `man`.

use std::io::Write;

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use super::console::Console;
use super::{Arguments, Exit, output_failure};

pub(super) fn completions(shell: Shell) -> Result<(), Exit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "bzrc", &mut script);
    print(|out| out.write_all(&script))
}

/// One page, with a section for the options of each command.
pub(super) fn man() -> Result<(), Exit> {
    print(|out| {
        let program = Arguments::command();
        let page = Man::new(program.clone());
        page.render_title(out)?;
        page.render_name_section(out)?;
        page.render_synopsis_section(out)?;
        page.render_description_section(out)?;
        for command in program.get_subcommands() {
            let (page, mut sections) =
                (Man::new(command.clone().bin_name(format!("bzrc {}", command.get_name()))), Vec::new());
            page.render_synopsis_section(&mut sections)?;
            page.render_description_section(&mut sections)?;
            page.render_options_section(&mut sections)?;
            writeln!(out, ".SH \"BZRC {}\"", command.get_name().to_uppercase())?;
            out.write_all(String::from_utf8_lossy(&sections).replace("\n.SH ", "\n.SS ").as_bytes())?;
        }
        writeln!(out, ".SH \"EXIT STATUS\"\n{}", super::STATUSES)
    })
}

fn print(write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<(), Exit> {
    write(&mut std::io::stdout()).or_else(output_failure).map_err(|error| Console::default().error(error))
}
