//! Reads the command lines of OCaml programs, whose flags have one dash, with clap.

use std::ffi::OsString;

use clap::error::ErrorKind;
use clap::{Arg, Command, Parser};

use crate::base::Diagnostic;

/// Ends the process on a usage error, and after `-help`.
pub fn parse<T: Parser>(arguments: Vec<OsString>) -> T {
    let mut command = T::command();
    command.build();
    let mut translated = vec![OsString::from(command.get_name())];
    let mut arguments = arguments.into_iter();
    while let Some(argument) = arguments.next() {
        let text = argument.to_string_lossy().into_owned();
        if !text.starts_with('-') || text.starts_with("--") || text == "-" {
            translated.push(argument);
            continue;
        }
        let (name, has_value) = text[1..].split_once('=').map_or((&text[1..], false), |(name, _)| (name, true));
        let known = command.get_arguments().find(|flag| names(flag).any(|own| own == name));
        let Some(flag) = known else {
            // As for C compilers, a folder may follow `-I` with no blank.
            if text.starts_with("-I") && command.get_arguments().any(|flag| flag.get_short() == Some('I')) {
                translated.push(argument);
                continue;
            }
            refuse(&command, name);
        };
        let mut whole = OsString::from(if name.len() == 1 { "" } else { "-" });
        whole.push(argument);
        // The value is the next word, even if that starts with a dash.
        if let Some(value) = (flag.get_action().takes_values() && !has_value).then(|| arguments.next()).flatten() {
            whole.extend(["=".into(), value]);
        }
        translated.push(whole);
    }
    T::parse_from(translated)
}

fn names(flag: &Arg) -> impl Iterator<Item = String> {
    let long = flag.get_long().into_iter().chain(flag.get_all_aliases().unwrap_or_default());
    long.map(String::from).chain(flag.get_short().map(String::from))
}

fn refuse(command: &Command, name: &str) -> ! {
    let known: Vec<String> = command.get_arguments().flat_map(names).map(|name| format!("-{name}")).collect();
    let error = Diagnostic::error("usage", format!("unknown option `-{name}`"));
    usage_error(
        command,
        error.suggest(&format!("-{name}"), known.iter().map(|name| &**name).filter(|name| name.len() > 2)),
    )
}

/// Ends the process with status 2.
pub fn usage_error(command: &Command, error: Diagnostic) -> ! {
    let text = [vec![error.message], error.notes].concat().join("\n  ");
    command.clone().error(ErrorKind::InvalidValue, text).exit()
}
