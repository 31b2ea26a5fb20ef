//! What to tell someone who writes Lustre: the Heptagon for each of its forms, and that its annotations are comments.

use crate::base::{Diagnostic, Span};

/// What Heptagon has in place of a word of Lustre.
pub fn advice(word: &str) -> Option<&'static str> {
    Some(match word {
        "include" | "uses" => "write `open Other` for the file `other.ept`, or name its nodes as `Other.f`",
        "package" => "each file is a module, named after it",
        "function" => "write `fun`",
        "extern" | "imported" => "declare it as `external node` or `external fun`, in a file that ends in `.epi`",
        "enum" => "write the constructors between bars, as in `type side = Left | Right`",
        "struct" => "write a record without the word, as in `type spot = { x : int; y : int }`",
        "subrange" => "write `int`, and state the bounds in a contract, as in `assume 0 <= x & x <= 3`",
        "const" => "static parameters go before the inputs, as in `node f<<n : int>>(x : int^n)`",
        "assert" => "write `assume e` in a contract, or `() = assert(e)` to stop the program when `e` is false",
        "guarantee" | "check" => "write `contract enforce e` before the node's `let`",
        "current" => "write `y = merge c x ((first fby y) whenot c)`, which holds `x` while `c` is false",
        "condact" => "call the node on `x when c`, and `merge` its outputs with the values to hold",
        "div" => "write `/`",
        "nor" => "write `not (a or b)`",
        "red" => "write `fold<<n>> f(array, first)`",
        "fillred" => "write `mapfold<<n>> f(array, first)`",
        "real" => "write `Mathlib.float(i)`",
        _ => return None,
    })
}

/// Adds the advice for the first of `words` that is Lustre's.
pub fn advised<'a>(error: Diagnostic, words: impl IntoIterator<Item = &'a str>) -> Diagnostic {
    match words.into_iter().find_map(|word| Some((word, advice(word)?))) {
        Some((word, advice)) => error.help(format!("for Lustre's `{word}`, {advice}")),
        None => error,
    }
}

/// A warning for a comment that Kind 2 or JKind would read as something to prove.
pub fn annotation(comment: &str, span: Span) -> Option<Diagnostic> {
    const MARKS: [&str; 3] = ["%", "!", "@"];
    const WORDS: [&str; 6] = ["PROPERTY", "REALIZABLE", "contract", "assume", "guarantee", "mode"];
    // Both kinds of comment open with two characters.
    let marked = MARKS.iter().find_map(|mark| comment.get(2..)?.strip_prefix(mark))?.trim_start();
    let word = marked.split(|letter: char| !letter.is_ascii_alphabetic()).next().filter(|word| WORDS.contains(word))?;
    let end = span.start + (comment.len() - marked.len() + word.len()) as u32;
    Some(
        Diagnostic::warning("lustre-annotation", "this annotation is only a comment, and nothing checks it")
            .at(Span { end, ..span }, "")
            .help("write `contract assume a enforce g` before the node's `let`, and `bzrc check` proves or refutes it"),
    )
}
