//! From text to a syntax tree.

pub mod ast;
mod lexer;
mod parser;

pub use parser::parse;

/// Whether the text has the heading of a module with this name.
pub fn defines(text: &str, module: &str) -> bool {
    let is_heading = |three: &[lexer::Token]| {
        three[0].text == "module" && three[1].text == module && matches!(three[2].text, ":" | "(")
    };
    let tokens = || lexer::tokens(text, crate::base::FileId::new(0));
    // A file that cannot be cut into tokens is taken on a weaker sign, so that its error is shown.
    text.contains(module)
        && tokens().map_or_else(|_| text.contains(&format!("module {module}")), |all| all.windows(3).any(is_heading))
}
