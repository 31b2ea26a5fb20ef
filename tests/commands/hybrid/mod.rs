//! Hybrid nodes: what is accepted, what a run gives, and the C that is generated.

mod code;
mod faults;
mod paper;
mod runs;

use crate::support::Scratch;

/// The rows of a run, with 0 and 1 for the Booleans.
#[track_caller]
fn numbers(text: &str) -> Vec<Vec<f64>> {
    let number = |cell: &str| match cell {
        "false" => 0.0,
        "true" => 1.0,
        _ => cell.parse().unwrap_or_else(|_| panic!("`{cell}` is not a number")),
    };
    text.lines().map(|line| line.split(' ').map(number).collect()).collect()
}

/// The rows of `main`.
#[track_caller]
fn run(program: &str, options: &str) -> Vec<Vec<f64>> {
    numbers(&Scratch::with(&[("p.ept", program)]).sh(&format!("bzrc run p.ept --node main --rtol 1e-9 {options}")))
}

/// Within the accuracy that `--rtol 1e-9` promises for the time of an event.
#[track_caller]
fn assert_close(got: &[f64], expected: &[f64]) {
    let is_close = got.len() == expected.len() && got.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-7);
    assert!(is_close, "got {got:?}\nexpected {expected:?}");
}

#[track_caller]
fn assert_rows<const N: usize>(got: &[Vec<f64>], expected: &[[f64; N]]) {
    assert_eq!(got.len(), expected.len(), "{got:?}");
    got.iter().zip(expected).for_each(|(got, expected)| assert_close(got, expected));
}

#[track_caller]
fn assert_ends(rows: &[Vec<f64>], expected: &[f64]) {
    assert_close(&rows[rows.len() - 1], expected);
}

fn column(rows: &[Vec<f64>], rank: usize) -> Vec<f64> {
    rows.iter().map(|row| row[rank]).collect()
}
