//! Indented text with braces, as both back ends write it.

use std::fmt::{Display, Write};

use crate::base::deeper;

const WIDTH: usize = 110;
/// Deeper blocks are indented no further, so that the text stays linear in the program.
const DEEPEST_INDENTATION: usize = 24;

#[derive(Default)]
pub struct Text {
    text: String,
    depth: usize,
}

impl Text {
    pub fn at_depth(depth: usize) -> Text {
        Text { text: String::new(), depth }
    }

    pub fn line(&mut self, line: impl Display) {
        (0..self.depth.min(DEEPEST_INDENTATION)).for_each(|_| self.text.push_str("  "));
        writeln!(self.text, "{line}").expect("a string takes any text");
    }

    /// Indents each line.
    pub fn lines(&mut self, lines: &str) {
        lines.lines().for_each(|line| if line.is_empty() { self.blank() } else { self.line(line) });
    }

    /// Whole lines, as they are.
    pub fn verbatim(&mut self, lines: &str) {
        self.text.push_str(lines);
    }

    pub fn blank(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with("\n\n") {
            self.text.push('\n');
        }
    }

    pub fn indented(&mut self, inner: impl FnOnce(&mut Text)) {
        self.depth += 1;
        deeper(|| inner(self));
        self.depth -= 1;
    }

    /// `head { ... }`
    pub fn block(&mut self, head: impl Display, inner: impl FnOnce(&mut Text)) {
        self.line(format_args!("{head} {{"));
        self.indented(inner);
        self.line('}');
    }

    /// `open`, the items between commas, and `close`: on one line if they fit, else filling further lines.
    pub fn list(&mut self, open: &str, items: impl IntoIterator<Item = impl Display>, close: &str) {
        let (mut line, mut first) = (open.to_string(), true);
        for item in items {
            let item = item.to_string();
            if !std::mem::take(&mut first) {
                line.push(',');
                if 2 * self.depth + line.len() + item.len() > WIDTH {
                    self.line(std::mem::replace(&mut line, "   ".into()));
                }
                line.push(' ');
            }
            line.push_str(&item);
        }
        self.line(line + close);
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    pub fn into_string(mut self) -> String {
        self.text.truncate(self.text.trim_end().len());
        self.text + "\n"
    }
}

/// An expression, which knows whether it needs brackets as an operand.
pub struct Term {
    pub text: String,
    /// Its outermost operator, unless it binds tightly.
    operator: Option<&'static str>,
}

impl Term {
    pub fn atom(text: impl Into<String>) -> Term {
        Term { text: text.into(), operator: None }
    }

    pub fn number(text: String) -> Term {
        Term { operator: text.starts_with('-').then_some("-"), text }
    }

    pub fn call(function: &str, arguments: impl IntoIterator<Item = Term>) -> Term {
        let arguments: Vec<String> = arguments.into_iter().map(|argument| argument.text).collect();
        Term::atom(format!("{function}({})", arguments.join(", ")))
    }

    pub fn prefix(operator: &'static str, operand: Term) -> Term {
        Term { text: format!("{operator}{}", operand.operand()), operator: (operator != "!").then_some(operator) }
    }

    pub fn infix(left: Term, operator: &'static str, right: Term) -> Term {
        let chains = matches!(operator, "&&" | "||");
        let [left, right] = [left, right]
            .map(|side| if chains && side.operator == Some(operator) { side.text } else { side.operand() });
        Term { text: format!("{left} {operator} {right}"), operator: Some(operator) }
    }

    pub fn conditional([condition, then, otherwise]: [Term; 3]) -> Term {
        let text = format!("{} ? {} : {}", condition.operand(), then.operand(), otherwise.operand());
        Term { text, operator: Some("?") }
    }

    pub fn operand(self) -> String {
        if self.operator.is_some() { format!("({})", self.text) } else { self.text }
    }
}

impl Display for Term {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.text)
    }
}

/// Text from the program, made harmless inside a comment of C or Java.
pub fn commented(text: &str) -> String {
    const LONGEST: usize = 200;
    let plain = |character: char| if matches!(character, ' '..='~') && character != '\\' { character } else { '_' };
    let text: String = text.chars().take(LONGEST).map(plain).collect();
    text.replace("*/", "* /").replace("/*", "/ *").replace('?', "? ")
}
