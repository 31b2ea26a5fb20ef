//! The text of one scalar. A spelling that has two readings is refused, never guessed.

use super::cells::{Cell, Separator, quote, unguarded};
use crate::base::diagnostic::list;
use crate::base::{Catalog, EnumId, Type, Value};

/// Spreadsheets save Booleans in their user's language.
const TRUE: [&str; 7] = ["true", "1", "vrai", "wahr", "verdadero", "vero", "verdadeiro"];
const FALSE: [&str; 5] = ["false", "0", "faux", "falsch", "falso"];

pub fn show(catalog: &Catalog, scalar: Option<&Value>, separator: Separator) -> String {
    match scalar {
        None => ".".into(),
        Some(Value::Float(number)) if number.is_nan() => "nan".into(),
        Some(Value::Float(number)) => shortest(*number),
        Some(Value::String(text)) => quote(text, separator),
        Some(other) => catalog.value_name(other),
    }
}

/// The fewest digits that read back as `number`, rounded as C and Java round them: a tie goes to the even digit.
fn shortest(number: f32) -> String {
    const ALWAYS_ENOUGH: usize = 9;
    let fewest = format!("{number:e}").bytes().take_while(|&byte| byte != b'e').filter(u8::is_ascii_digit).count();
    let mut rounded = (fewest.saturating_sub(1)..ALWAYS_ENOUGH).map(|decimals| format!("{number:.decimals$e}"));
    // A double keeps so few digits as they are, and only lays them out.
    let digits = rounded.find(|text| text.parse() == Ok(number)).and_then(|text| text.parse::<f64>().ok());
    digits.map_or_else(|| format!("{number:?}"), |digits| format!("{digits:?}"))
}

/// How the numbers of one trace are written.
#[derive(Clone, Copy)]
pub struct Notation {
    pub separator: Separator,
    /// The decimal mark of the first number that had one.
    pub decimal_mark: Option<char>,
    /// The last float that was read, in double precision.
    pub double: f64,
}

/// An error completes a sentence about the cell.
type Parsed<T> = Result<T, String>;

/// A value that stands alone, so that a string needs no quotes.
pub fn parse_scalar(catalog: &Catalog, text: &str, ty: &Type) -> Parsed<Option<Value>> {
    let cell = Cell { text: text.into(), quoted: true };
    Notation::new(Separator::Blanks, None).parse(catalog, &cell, ty)
}

impl Notation {
    pub fn new(separator: Separator, decimal_mark: Option<char>) -> Notation {
        Notation { separator, decimal_mark, double: 0.0 }
    }

    pub fn parse(&mut self, catalog: &Catalog, cell: &Cell, ty: &Type) -> Parsed<Option<Value>> {
        let literal = cell.quoted && *ty == Type::String;
        let text = if literal { &cell.text } else { cell.text.trim() };
        if !literal && matches!(text, "" | ".") {
            return Ok(None);
        }
        let among = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
        Ok(Some(match ty {
            Type::Bool if among(&TRUE) => Value::Bool(true),
            Type::Bool if among(&FALSE) => Value::Bool(false),
            // pandas and NumPy write a column of Booleans that has a gap as floats.
            Type::Bool => match text.replace(',', ".").parse::<f64>() {
                Ok(number) if number == 0.0 || number == 1.0 => Value::Bool(number == 1.0),
                _ => return Err("is not a Boolean: write `true`, `false`, `1` or `0`".into()),
            },
            Type::Int => Value::Int(integer(catalog, text)?),
            Type::Float => Value::Float(self.float(text)?),
            Type::String => Value::String(unguarded(text, self.separator).into()),
            Type::Enum(id) => Value::Enum(*id, constructor(catalog, *id, text)?),
            _ => return Err(format!("cannot be read: the type `{}` is abstract", catalog.type_name(ty))),
        }))
    }

    fn float(&mut self, text: &str) -> Parsed<f32> {
        let mut text = without_grouping(text);
        let mark = text.chars().find(|mark| matches!(mark, '.' | ','));
        if let Some((_, fraction)) = text.split_once(',') {
            if !fraction.starts_with(|digit: char| digit.is_ascii_digit()) {
                return Err("is not a number".into());
            }
            // Semicolons are what a spreadsheet falls back on when the comma is its decimal mark.
            if is_grouped(&text, ',') && self.decimal_mark != Some(',') && self.separator != Separator::Mark(';') {
                return Err("is ambiguous: the comma may mark decimals or thousands. Write a decimal point".into());
            }
            text = text.replace(',', ".");
        }
        let number: f32 = text.parse().map_err(|_| "is not a number")?;
        self.double = text.parse().unwrap_or(number.into());
        if number.is_infinite() && text.contains(|digit: char| digit.is_ascii_digit()) {
            return Err("is too large for a `float`".into());
        }
        match mark {
            Some(mark) if *self.decimal_mark.get_or_insert(mark) != mark => Err(
                "is ambiguous: the trace has numbers with a point and numbers with a comma, so one of them may mark \
                     thousands. Write them all with a decimal point"
                    .into(),
            ),
            _ => Ok(number),
        }
    }
}

fn integer(catalog: &Catalog, text: &str) -> Parsed<i32> {
    let mut text = without_grouping(text);
    // R and NumPy write whole numbers with an exponent.
    if let (true, Ok(number)) = (text.contains(['e', 'E']), text.parse::<f64>())
        && number.fract() == 0.0
    {
        text = number.to_string();
    }
    if is_grouped(&text, ',') || is_grouped(&text, '.') {
        return Err("is ambiguous: it may have decimals or a thousands separator. Write digits only".into());
    }
    let whole = match text.split_once(['.', ',']) {
        Some((whole, zeros)) if !zeros.is_empty() && zeros.bytes().all(|digit| digit == b'0') => whole,
        _ => &text,
    };
    if !is_digits(whole.strip_prefix(['-', '+']).unwrap_or(whole)) {
        return Err("is not an integer".into());
    }
    let (least, most) = (catalog.int_width.min(), catalog.int_width.max());
    let number = whole.parse().ok().filter(|number: &i32| (least..=most).contains(&i64::from(*number)));
    number.ok_or_else(|| format!("is outside the range of `int`, {least} to {most}"))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `text` is a whole number with `mark` between its thousands.
fn is_grouped(text: &str, mark: char) -> bool {
    text.trim_start_matches(['-', '+']).split_once(mark).is_some_and(|(head, tail)| {
        is_digits(head)
            && head.len() <= 3
            && !head.starts_with('0')
            && tail.split(mark).all(|it| it.len() == 3 && is_digits(it))
    })
}

/// With an ASCII minus sign, and without the thousands separators that cannot be a decimal mark.
fn without_grouping(text: &str) -> String {
    let text = text.replace('\u{2212}', "-");
    for mark in [',', '.', ' ', '\u{A0}', '\u{202F}', '\''] {
        let (whole, decimals) =
            text.split_at(text.rfind(|it| it != mark && matches!(it, '.' | ',')).unwrap_or(text.len()));
        let certain = !matches!(mark, ',' | '.') || !decimals.is_empty() || whole.matches(mark).count() > 1;
        if certain && is_grouped(whole, mark) {
            return whole.replace(mark, "") + decimals;
        }
    }
    text
}

fn constructor(catalog: &Catalog, id: EnumId, text: &str) -> Parsed<u32> {
    let ty = &catalog.enums[id];
    let module = &*catalog.modules[ty.module].name;
    let name = text.strip_prefix(module).and_then(|rest| rest.strip_prefix('.')).unwrap_or(text);
    let ranks = || (0..).zip(&ty.constructors);
    let mut alike = ranks().filter(|(_, known)| known.eq_ignore_ascii_case(name));
    let found =
        ranks().find(|(_, known)| ***known == *name).or_else(|| alike.next().filter(|_| alike.next().is_none()));
    found
        .map(|(rank, _)| rank)
        .ok_or_else(|| format!("is not a value of `{}`, which has {}", ty.name, list(&ty.constructors)))
}
