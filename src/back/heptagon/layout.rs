//! Indents statements, and breaks long ones at blanks: before a `&` or an `or`, if one is near.

const WIDTH: usize = 100;

#[derive(Default)]
pub struct Lines {
    pub text: String,
    pub indent: usize,
}

impl Lines {
    pub fn push(&mut self, statement: &str) {
        let mut start = self.text.len();
        self.pad(self.indent);
        let mut connective = None;
        for (rank, word) in words(statement).enumerate() {
            if matches!(word, "&" | "or") && self.text.len() - start > WIDTH / 2 {
                connective = Some(self.text.len()).filter(|_| self.text.len() - start + word.len() < WIDTH);
            }
            if let Some(blank) = connective.take_if(|_| self.text.len() - start + word.len() >= WIDTH) {
                self.text.replace_range(blank..=blank, &format!("\n{}", "  ".repeat(self.indent + 2)));
                start = blank + 1;
            }
            if rank > 0 && self.text.len() - start + word.len() >= WIDTH {
                self.text.push('\n');
                start = self.text.len();
                self.pad(self.indent + 2);
            } else if rank > 0 {
                self.text.push(' ');
            }
            self.text.push_str(word);
        }
        self.text.push('\n');
    }

    /// `text` is one line.
    pub fn comment(&mut self, text: &str) {
        self.pad(self.indent);
        self.text.extend(["-- ", text, "\n"]);
    }

    /// Writes a line, and indents those that follow.
    pub fn open(&mut self, statement: &str) {
        self.push(statement);
        self.indent += 1;
    }

    pub fn close(&mut self, statement: &str) {
        self.indent -= 1;
        self.push(statement);
    }

    fn pad(&mut self, indent: usize) {
        self.text.extend(std::iter::repeat_n("  ", indent));
    }
}

/// Splits at the blanks that are outside strings.
fn words(statement: &str) -> impl Iterator<Item = &str> {
    let (mut quoted, mut escaped) = (false, false);
    statement.split(move |character| {
        quoted ^= character == '"' && !escaped;
        escaped = character == '\\' && !escaped;
        character == ' ' && !quoted
    })
}

/// `a, b : int; c : bool`, from names and what follows their colons.
pub fn declarations<'a>(variables: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let mut text = String::new();
    let mut variables = variables.into_iter().peekable();
    while let Some((name, ty)) = variables.next() {
        text += name;
        match variables.peek() {
            Some((_, next)) if *next == ty => text += ", ",
            next => text.extend([" : ", ty, if next.is_some() { "; " } else { "" }]),
        }
    }
    text
}
