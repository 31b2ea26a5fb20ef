//! The types of data, signals and modules, and their subtyping, after Vecchié, Talpin and Boisgérault,
//! "A Higher-Order Extension for Imperative Synchronous Languages" (2010), section 4.

use std::fmt;
use std::sync::Arc;

use super::Literal;
use crate::base::Name;

/// What a signal carries.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    Pure,
    Boolean,
    Integer,
    Float,
    Double,
    String,
    Host(Name),
    Module(Arc<ModuleType>),
    /// ⊤: a value of which nothing is known.
    Top,
    /// ⊥: no value.
    Bottom,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ModuleType {
    /// Γ: it may terminate in the instant in which it starts.
    pub instantaneous: bool,
    pub parameters: Vec<SignalType>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SignalType {
    /// Π: the module may emit it in the instant in which it starts.
    pub immediate: bool,
    /// The paper's `in`: each value that is read is assumed to be below it.
    pub read: Ty,
    /// The paper's `out`: each value that is emitted is guaranteed to be below it.
    pub written: Ty,
}

impl Ty {
    /// `self ⊑ expected`, or else the reason why not.
    pub fn fits(&self, expected: &Ty) -> Result<(), String> {
        match (self, expected) {
            (Ty::Bottom, _) | (_, Ty::Top) => Ok(()),
            (Ty::Module(own), Ty::Module(expected)) => own.fits(expected),
            _ if self == expected => Ok(()),
            _ => Err(format!("`{self}` is not `{expected}`")),
        }
    }

    /// What a variable or a signal holds before it is given a value.
    pub fn zero(&self) -> Option<Literal> {
        Some(match self {
            Ty::Boolean => Literal::Boolean(false),
            Ty::Integer => Literal::Integer(0),
            Ty::Float => Literal::Float(0),
            Ty::Double => Literal::Double(0),
            Ty::String => Literal::String("".into()),
            _ => return None,
        })
    }

    pub fn is_module(&self) -> bool {
        matches!(self, Ty::Module(_))
    }
}

impl ModuleType {
    /// Flags may be lost, and parameters are contravariant.
    fn fits(&self, expected: &ModuleType) -> Result<(), String> {
        let (own, wanted) = (self.parameters.len(), expected.parameters.len());
        if own != wanted {
            return Err(format!("it has {}, not {wanted}", crate::base::diagnostic::count(own, "parameter")));
        }
        if self.instantaneous && !expected.instantaneous {
            return Err("it may terminate in its first instant".into());
        }
        for (rank, (own, expected)) in (1..).zip(self.parameters.iter().zip(&expected.parameters)) {
            if own.immediate && !expected.immediate {
                return Err(format!("it may emit its parameter {rank} in its first instant"));
            }
            expected.fits(own).map_err(|why| format!("for its parameter {rank}, {why}"))?;
        }
        Ok(())
    }
}

impl SignalType {
    pub fn of(ty: Ty) -> SignalType {
        SignalType { immediate: false, read: ty.clone(), written: ty }
    }

    /// Whether a signal of this type may be given for `formal`: covariant in reads, contravariant in emissions.
    pub fn fits(&self, formal: &SignalType) -> Result<(), String> {
        self.read.fits(&formal.read).map_err(|why| format!("what is read does not fit: {why}"))?;
        if self.written == Ty::Bottom && formal.written != Ty::Bottom {
            return Err("it would be emitted, but it is only an input".into());
        }
        formal.written.fits(&self.written).map_err(|why| format!("what is emitted does not fit: {why}"))
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Ty::Pure => "sig",
            Ty::Boolean => "boolean",
            Ty::Integer => "integer",
            Ty::Float => "float",
            Ty::Double => "double",
            Ty::String => "string",
            Ty::Host(name) => name,
            Ty::Module(module) => return module.fmt(out),
            Ty::Top => "any",
            Ty::Bottom => "none",
        })
    }
}

impl fmt::Display for ModuleType {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let parameters: Vec<String> = self.parameters.iter().map(SignalType::to_string).collect();
        write!(out, "{}mod({})", if self.instantaneous { "instantaneous " } else { "" }, parameters.join(", "))
    }
}

impl fmt::Display for SignalType {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(if self.immediate { "immediate " } else { "" })?;
        match (&self.read, &self.written) {
            (read, written) if read == written => read.fmt(out),
            (read, Ty::Bottom) => write!(out, "input {read}"),
            (Ty::Top, written) => write!(out, "output {written}"),
            (read, written) => write!(out, "sig of (in: {read}, out: {written})"),
        }
    }
}
