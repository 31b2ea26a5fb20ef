//! A toolchain for Heptagon/BZR.
