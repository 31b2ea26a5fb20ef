//! Splits a source into tokens, as heptc does: an operator is the longest run of symbols.

use logos::{Lexer, Logos};
use rustc_hash::FxHashSet;

use super::lustre;
use crate::base::{Binary, Diagnostic, FileId, Span};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{feff}\u{200b}\x1a]+")]
#[rustfmt::skip]
pub enum Kind {
    #[regex(r"[a-z][A-Za-z0-9_']*")] Identifier,
    #[regex(r"[A-Z][A-Za-z0-9_']*")] Constructor,
    #[regex(r"[0-9]+|0[xX][0-9a-fA-F]+|0[oO][0-7]+|0[bB][01]+")] Int,
    #[regex(r"[0-9]+(\.[0-9]+([eE][+-]?[0-9]+)?|[eE][+-]?[0-9]+)")] Float,
    #[regex(r#""([^"\\]|\\[\s\S])*""#)] String,
    #[regex(r"[!$%&*+\-/<=>?@^|~][!$%&*+\-./:<=>?@^|~]*", priority = 1)] Operator,
    #[regex(r"--[^\n]*", priority = 10, allow_greedy = true)]
    #[token("(*", block_comment)] Comment,

    #[token("(")] OpenParen,    #[token(")")] CloseParen,
    #[token("[")] OpenBracket,  #[token("]")] CloseBracket,
    #[token("{")] OpenBrace,    #[token("}")] CloseBrace,
    #[token("[>")] OpenClamp,   #[token("<]")] CloseClamp,
    #[token("<<")] OpenStatic,  #[token(">>")] CloseStatic,
    #[token(",")] Comma,        #[token(";")] Semicolon,
    #[token(":")] Colon,        #[token("::")] DoubleColon,
    #[token(".")] Dot,          #[token("..")] DoubleDot,       #[token("...")] Ellipsis,
    #[token("=")] Equal,        #[token("|")] Bar,              #[token("^")] Caret,
    #[token("->")] Arrow,

    #[token("and")] And,        #[token("assume")] Assume,      #[token("at")] At,
    #[token("attractive")] Attractive,                          #[token("automaton")] Automaton,
    #[token("const")] Const,    #[token("continue")] Continue,  #[token("contract")] Contract,
    #[token("default")] Default, #[token("do")] Do,             #[token("done")] Done,
    #[token("else")] Else,      #[token("end")] End,            #[token("enforce")] Enforce,
    #[token("every")] Every,    #[token("false")] False,        #[token("fby")] Fby,
    #[token("fold")] Fold,      #[token("foldi")] Foldi,        #[token("fun")] Fun,
    #[token("if")] If,          #[token("in")] In,              #[token("init")] Init,
    #[token("inlined")] Inlined, #[token("last")] Last,         #[token("let")] Let,
    #[token("map")] Map,        #[token("mapfold")] Mapfold,    #[token("mapi")] Mapi,
    #[token("merge")] Merge,    #[token("node")] Node,          #[token("not")] Not,
    #[token("on")] On,          #[token("onot")] Onot,          #[token("open")] Open,
    #[token("or")] Or,          #[token("pre")] Pre,            #[token("present")] Present,
    #[token("reachable")] Reachable,                            #[token("reinit")] Reinit,
    #[token("reset")] Reset,    #[token("returns")] Returns,    #[token("split")] Split,
    #[token("state")] State,    #[token("switch")] Switch,      #[token("tel")] Tel,
    #[token("then")] Then,      #[token("true")] True,          #[token("type")] Type,
    #[token("unless")] Unless,  #[token("unsafe")] Unsafe,      #[token("until")] Until,
    #[token("var")] Var,        #[token("when")] When,          #[token("whenot")] Whenot,
    #[token("with")] With,      #[token("xor")] Xor,

    /// Text that is no token, already reported.
    Invalid,
    EndOfFile,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

/// Comments nest. As in heptc a string hides `(*` and `*)`, but here only one that ends on its line,
/// so that a lone quote does no harm.
fn block_comment(lexer: &mut Lexer<Kind>) -> bool {
    let rest = lexer.remainder().as_bytes();
    let (mut depth, mut at) = (1, 0);
    while depth > 0 && at < rest.len() {
        match rest[at..] {
            [b'(', b'*', ..] => (depth, at) = (depth + 1, at + 2),
            [b'*', b')', ..] => (depth, at) = (depth - 1, at + 2),
            [b'"', ref tail @ ..] => {
                let end = tail.iter().position(|byte| matches!(byte, b'"' | b'\n'));
                at += end.filter(|&end| tail[end] == b'"').map_or(1, |end| end + 2);
            }
            _ => at += 1,
        }
    }
    lexer.bump(at);
    depth == 0
}

/// The tokens of `text`, ending with `Kind::EndOfFile`.
pub fn tokenise(file: FileId, text: &str, diagnostics: &mut Vec<Diagnostic>) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::new();
    for (kind, range) in Kind::lexer(text).spanned() {
        let span = Span { file, start: range.start as u32, end: text.ceil_char_boundary(range.end) as u32 };
        match (kind, tokens.last_mut()) {
            (Ok(Kind::Comment), _) => diagnostics.extend(lustre::annotation(&text[span.range()], span)),
            (Ok(kind), _) => tokens.push(Token { kind, span }),
            (Err(()), Some(last)) if last.kind == Kind::Invalid && last.span.end >= span.start => {
                last.span.end = span.end
            }
            (Err(()), _) => {
                diagnostics.push(invalid_text(text, span));
                tokens.push(Token { kind: Kind::Invalid, span });
            }
        }
    }
    let end = tokens.last().map_or(0, |token| token.span.end);
    tokens.push(Token { kind: Kind::EndOfFile, span: Span { file, start: end, end } });
    split_glued_signs(tokens, text)
}

fn invalid_text(text: &str, span: Span) -> Diagnostic {
    let rest = &text[span.start as usize..];
    let first = rest.chars().next().unwrap_or(' ');
    let opening = |length: usize| Span { end: span.start + length as u32, ..span };
    match first {
        '(' => Diagnostic::error("syntax", "this comment is never closed")
            .at(opening(2), "no `*)` matches this")
            .help("comments nest; the multiplication operator is written `( * )`"),
        '"' => Diagnostic::error("syntax", "this string is never closed").at(opening(1), ""),
        _ => Diagnostic::error("syntax", format!("unexpected character `{}`", first.escape_debug()))
            .at(opening(first.len_utf8()), "")
            .help("a name starts with an ASCII letter, followed by letters, digits, `_` and `'`"),
    }
}

/// Reads `x=-1` as `x = -1`, unless the file defines or names an operator `(=-)`.
fn split_glued_signs(tokens: Vec<Token>, text: &str) -> Vec<Token> {
    let named: FxHashSet<&str> = (tokens.windows(3))
        .filter(|three| {
            [three[0].kind, three[1].kind, three[2].kind] == [Kind::OpenParen, Kind::Operator, Kind::CloseParen]
        })
        .map(|three| &text[three[1].span.range()])
        .collect();
    let known = |symbol: &str| match symbol {
        "=" => Some(Kind::Equal),
        "->" => Some(Kind::Arrow),
        "<<" => Some(Kind::OpenStatic),
        "<>" => Some(Kind::Operator),
        _ => Binary::ALL.iter().any(|operator| operator.symbol() == symbol).then_some(Kind::Operator),
    };
    let mut split = Vec::with_capacity(tokens.len());
    for token in tokens {
        let symbol = &text[token.span.range()];
        let glued = (token.kind == Kind::Operator && !named.contains(symbol))
            .then(|| symbol.strip_suffix("-.").or(symbol.strip_suffix('-')))
            .flatten();
        match glued.and_then(|first| Some((known(first)?, token.span.start + first.len() as u32))) {
            Some((kind, middle)) => split.extend([
                Token { kind, span: Span { end: middle, ..token.span } },
                Token { kind: Kind::Operator, span: Span { start: middle, ..token.span } },
            ]),
            None => split.push(token),
        }
    }
    split
}

/// The value of a string literal, whose escapes are OCaml's.
pub fn unescape(literal: &str) -> String {
    let mut rest = &literal[1..literal.len() - 1];
    let mut value = String::new();
    while let Some((plain, escape)) = rest.split_once('\\') {
        value.push_str(plain);
        let code = escape.get(..3).filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()));
        let (character, length) = match (code.and_then(|digits| digits.parse::<u8>().ok()), escape.chars().next()) {
            (Some(byte), _) => (char::from(byte), 3),
            (_, Some('n')) => ('\n', 1),
            (_, Some('t')) => ('\t', 1),
            (_, Some('r')) => ('\r', 1),
            (_, Some('b')) => ('\x08', 1),
            (_, Some(plain @ ('\\' | '"' | '\''))) => (plain, 1),
            _ => ('\\', 0),
        };
        value.push(character);
        rest = &escape[length..];
    }
    value + rest
}
