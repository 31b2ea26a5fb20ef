//! The data types of generated programs, and their random values.

use fastrand::Rng;

pub const DECLARATIONS: &str = "\
type colour = Red | Green | Blue
type point = { px : int; pon : bool; pair : int^2 }
const table : int^3 = [3, 1, 4]
";

pub const COLOURS: [&str; 3] = ["Red", "Green", "Blue"];

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Bool,
    Int,
    Float,
    Colour,
    Point,
    Array(Box<Type>, usize),
}

impl Type {
    pub fn array(&self, length: usize) -> Type {
        Type::Array(Box::new(self.clone()), length)
    }

    pub fn fields() -> [(&'static str, Type); 3] {
        [("px", Type::Int), ("pon", Type::Bool), ("pair", Type::Int.array(2))]
    }

    /// The values that can sample a clock or select a branch.
    pub fn cases(&self) -> &'static [&'static str] {
        match self {
            Type::Bool => &["true", "false"],
            Type::Colour => &COLOURS,
            _ => &[],
        }
    }

    pub fn depth(&self) -> usize {
        match self {
            Type::Array(element, _) => 1 + element.depth(),
            _ => 0,
        }
    }

    /// A constant expression. `extreme` allows integers near the ends of their range.
    pub fn literal(&self, rng: &mut Rng, extreme: bool) -> String {
        match self {
            Type::Array(element, length) => {
                format!("[{}]", (0..*length).map(|_| element.literal(rng, extreme)).collect::<Vec<_>>().join(", "))
            }
            Type::Point => {
                let fields = Type::fields().map(|(name, ty)| format!("{name} = {}", ty.literal(rng, extreme)));
                format!("{{ {} }}", fields.join("; "))
            }
            _ => match self.cells(rng, extreme) {
                negative if negative.starts_with('-') && *self == Type::Float => format!("(-. {})", &negative[1..]),
                negative if negative.starts_with('-') => format!("({negative})"),
                other => other,
            },
        }
    }

    /// A value as a trace has it.
    pub fn cells(&self, rng: &mut Rng, extreme: bool) -> String {
        match self {
            Type::Int if extreme && rng.u8(..8) == 0 => {
                rng.choice([i32::MAX, -i32::MAX, 65536, 46341, 31, 32]).unwrap().to_string()
            }
            Type::Int => rng.i32(-2..7).to_string(),
            Type::Float => format!("{:?}", rng.i32(-20..60) as f32 / 10.0),
            Type::Bool | Type::Colour => rng.choice(self.cases()).unwrap().to_string(),
            Type::Point => Type::fields().map(|(_, ty)| ty.cells(rng, extreme)).join(" "),
            Type::Array(element, length) => {
                (0..*length).map(|_| element.cells(rng, extreme)).collect::<Vec<_>>().join(" ")
            }
        }
    }

    /// An integer expression that depends on every part of `value`, but for floats only on their sign.
    pub fn digest(&self, value: &str) -> String {
        let mix = |parts: Vec<String>| parts.into_iter().reduce(|sum, part| format!("({sum} * 7 + {part})")).unwrap();
        match self {
            Type::Int => value.into(),
            Type::Bool => format!("(if {value} then 1 else 0)"),
            Type::Float => format!("(if {value} <. 0.0 then 1 else 0)"),
            Type::Colour => format!("(if {value} = Red then 0 else if {value} = Green then 1 else 2)"),
            Type::Point => mix(Type::fields().map(|(name, ty)| ty.digest(&format!("({value}.{name})"))).to_vec()),
            Type::Array(element, length) => {
                mix((0..*length).map(|index| element.digest(&format!("({value}[{index}])"))).collect())
            }
        }
    }
}

impl std::fmt::Display for Type {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Type::Bool => write!(out, "bool"),
            Type::Int => write!(out, "int"),
            Type::Float => write!(out, "float"),
            Type::Colour => write!(out, "colour"),
            Type::Point => write!(out, "point"),
            Type::Array(element, length) => write!(out, "{element}^{length}"),
        }
    }
}
