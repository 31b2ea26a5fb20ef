//! Keeps methods within Java's 64 KB, by moving runs of statements to classes of their own.
//!
//! Each such part also has its own pool of constants, which is limited too. It sees the object as `self`.

use super::file::File;
use crate::back::object::text::Text;

/// A character of source makes at most about 3 bytes of code, and usually half a byte. At this size the JIT compiler,
/// which leaves alone methods of over 8,000 bytes, still takes them.
pub const CHARACTERS_IN_A_METHOD: usize = 8_000;

pub fn size(statements: &[String]) -> usize {
    statements.iter().map(String::len).sum()
}

/// Cuts a list into runs of about a method's size.
pub fn runs(statements: Vec<String>) -> Vec<Vec<String>> {
    let (mut runs, mut room): (Vec<Vec<String>>, usize) = (Vec::new(), 0);
    for statement in statements {
        if statement.len() > room || runs.is_empty() {
            runs.push(Vec::new());
            room = CHARACTERS_IN_A_METHOD;
        }
        room = room.saturating_sub(statement.len());
        runs.last_mut().into_iter().zip([statement]).for_each(|(run, statement)| run.push(statement));
    }
    runs
}

/// `head { statements }`
pub fn block(head: impl std::fmt::Display, statements: &[String]) -> String {
    let mut text = Text::default();
    text.block(head, |text| statements.iter().for_each(|statement| text.lines(statement)));
    text.into_string()
}

impl File<'_> {
    /// Statements that do the same and fit a method. They use no local variable but `self`, of class `owner`.
    pub fn fit(&self, owner: &str, mut statements: Vec<String>) -> Vec<String> {
        while size(&statements) > CHARACTERS_IN_A_METHOD {
            let outline = |run: Vec<String>| {
                let mut members = self.members.borrow_mut();
                let part = format!("Part${}", members.len());
                members.push(block(
                    format_args!("private static final class {part}"),
                    &[block(format_args!("static void run({owner} self)"), &run)],
                ));
                format!("{part}.run(self);")
            };
            statements = runs(statements).into_iter().map(outline).collect();
        }
        statements
    }

    /// A method of any size, whose statements see the object as `self`.
    pub fn method(&self, owner: &str, head: &str, statements: Vec<String>) -> String {
        let mut body = vec![format!("final {owner} self = this;")];
        body.extend(self.fit(owner, statements));
        block(head, &body)
    }
}
