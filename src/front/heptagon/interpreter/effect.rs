//! The builtins that act: printing, assertions and `exit`.

use std::io::{self, Write};

use super::instant::{FrameId, Instant};
use crate::base::call::{FormatPiece, format_pieces};
use crate::base::{Builtin, Diagnostic, Span, Value};
use crate::run::Stop;

impl Instant<'_> {
    pub fn perform(&mut self, frame: FrameId, builtin: Builtin, inputs: &[Value], span: Span) -> Result<(), Stop> {
        match (builtin, inputs) {
            (Builtin::Exit, [Value::Bool(true)]) => Err(Stop::Exit),
            (Builtin::Assert, [Value::Bool(false)]) => {
                let path = self.path(frame);
                let place = if path.is_empty() { String::new() } else { format!(" in `{}`", path.join(".")) };
                Err(Stop::Fault(Diagnostic::error("assertion", "an assertion fails").at(span, format!("false{place}"))))
            }
            // No program can make a file, so the console stands for all of them.
            (Builtin::Printf, [Value::String(format), arguments @ ..])
            | (Builtin::Fprintf, [_, Value::String(format), arguments @ ..]) => {
                print(self.console, format, arguments).map_err(Stop::Output)
            }
            _ => Ok(()),
        }
    }
}

fn print(console: &mut dyn Write, format: &str, arguments: &[Value]) -> io::Result<()> {
    let mut arguments = arguments.iter();
    for piece in format_pieces(format) {
        if let FormatPiece::Text(text) = piece {
            console.write_all(text.as_bytes())?;
            continue;
        }
        match arguments.next() {
            Some(Value::Bool(truth)) => write!(console, "{truth}")?,
            Some(Value::Int(number)) => write!(console, "{number}")?,
            Some(Value::Float(number)) if number.is_nan() => write!(console, "nan")?,
            Some(Value::Float(number)) => write!(console, "{number:.6}")?,
            Some(Value::String(text)) => write!(console, "{text}")?,
            _ => unreachable!("formats are type-checked"),
        }
    }
    Ok(())
}
