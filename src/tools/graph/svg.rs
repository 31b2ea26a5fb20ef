//! Draws charts from the inside out: a state is as large as the automata that it holds.
//!
//! The simulator lights up a state by `data-key="AUTOMATON STATE"`, and a transition by
//! `data-key="AUTOMATON STATE strong|weak RANK"`.

use super::layout::{Edge, Pair, Route, layout};
use super::{Automaton, Chart, State, Transition};
use crate::base::MARK;

/// The fonts are monospaced, so that text can be measured here.
const NAME_WIDTH: f64 = 7.9;
const LABEL_WIDTH: f64 = 6.7;
const LINE: f64 = 14.0;
const HEADING: f64 = 28.0;
const PADDING: f64 = 10.0;
const LABEL_COLUMNS: usize = 18;
const START: Pair = Pair { x: 9.0, y: 9.0 };

/// Markup whose top left corner is the origin.
#[derive(Default)]
struct Picture {
    size: Pair,
    markup: String,
}

impl Picture {
    fn add(&mut self, part: &Picture, x: f64, y: f64) {
        self.markup += &format!("<g transform=\"translate({x:.1} {y:.1})\">\n{}</g>\n", part.markup);
        self.size = Pair { x: self.size.x.max(x + part.size.x), y: self.size.y.max(y + part.size.y) };
    }

    fn svg(&self) -> String {
        let (width, height) = (self.size.x.ceil(), self.size.y.ceil());
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"chart\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\">\n{}</svg>\n",
            self.markup
        )
    }
}

/// One chart, for a page that has the style sheet.
pub fn drawing(chart: &Chart) -> String {
    parallel(&chart.automata).svg()
}

/// A file that stands alone, with each chart under its name.
pub fn document(charts: &[Chart]) -> String {
    let style = include_str!("chart.css");
    let markup = format!("<style>\n{style}</style>\n<rect class=\"paper\" width=\"100%\" height=\"100%\"/>\n");
    let mut page = Picture { markup, ..Picture::default() };
    for chart in charts {
        let top = page.size.y + PADDING;
        page.markup += &text("title", Pair { x: PADDING, y: top + HEADING / 2.0 }, &chart.name);
        page.size.x = page.size.x.max(PADDING + width(&chart.name, NAME_WIDTH));
        page.add(&parallel(&chart.automata), PADDING, top + HEADING);
    }
    page.size = Pair { x: page.size.x + PADDING, y: page.size.y + PADDING };
    format!("<!-- {MARK} -->\n{}", page.svg())
}

/// Side by side, between dashed lines.
fn parallel(automata: &[Automaton]) -> Picture {
    let (mut row, mut borders) = (Picture::default(), Vec::new());
    for (rank, part) in automata.iter().map(automaton).enumerate() {
        borders.extend((rank > 0).then_some(row.size.x + PADDING));
        row.add(&part, if rank > 0 { row.size.x + 2.0 * PADDING } else { 0.0 }, 0.0);
    }
    for x in borders {
        row.markup += &format!("<path class=\"border\" d=\"M{x:.1} 0V{:.1}\"/>\n", row.size.y);
    }
    row
}

fn automaton(automaton: &Automaton) -> Picture {
    let (mut loops, mut arcs) = (vec![Vec::new(); automaton.states.len()], Vec::new());
    for transition in &automaton.transitions {
        if transition.source == transition.target { &mut loops[transition.source] } else { &mut arcs }.push(transition);
    }
    let states = automaton.states.iter().zip(&loops).enumerate();
    let states: Vec<Picture> = states.map(|(rank, (own, loops))| state(automaton, rank, own, loops)).collect();
    // The dot that marks the initial state is box 0, so that the layout starts from it.
    let boxes: Vec<Pair> = [START].into_iter().chain(states.iter().map(|state| state.size)).collect();
    let edge =
        |arc: &&Transition| Edge { source: arc.source + 1, target: arc.target + 1, label: size(&wrapped(&arc.label)) };
    let entry = Edge { source: 0, target: 1, label: Pair::default() };
    // Flat automata stand several in a row, while one that nests others takes the row for itself.
    let aspect = if automaton.states.iter().all(|state| state.automata.is_empty()) { 1.4 } else { 3.0 };
    let layout = layout(&boxes, &[entry].into_iter().chain(arcs.iter().map(edge)).collect::<Vec<_>>(), aspect);

    let mut picture = Picture { size: layout.size, ..Picture::default() };
    for (state, centre) in states.iter().zip(&layout.boxes[1..]) {
        picture.add(state, centre.x - state.size.x / 2.0, centre.y - state.size.y / 2.0);
    }
    picture.markup += &dot(layout.boxes[0], START.x / 2.0);
    let Some((entry, routes)) = layout.routes.split_first() else {
        const EXCUSE: &str = "too many transitions to draw";
        picture.markup += &text("label", Pair { x: 0.0, y: picture.size.y + LINE / 2.0 }, EXCUSE);
        picture.size = Pair { x: picture.size.x.max(width(EXCUSE, LABEL_WIDTH)), y: picture.size.y + LINE };
        return picture;
    };
    picture.markup += &arrow(&entry.points);
    picture.markup.extend(arcs.iter().zip(routes).map(|(arc, route)| transition(automaton, arc, route)));
    picture
}

/// A transition to the state itself is a line of text under its name.
fn state(automaton: &Automaton, rank: usize, state: &State, loops: &[&Transition]) -> Picture {
    let inner = parallel(&state.automata);
    let line = |own: &&Transition| format!("\u{21bb} {}{}", guard(own), if own.resets { "" } else { " continue" });
    let lines: Vec<String> = loops.iter().map(line).collect();
    let widest = lines.iter().map(|line| width(line, LABEL_WIDTH)).fold(inner.size.x, f64::max);
    let x = widest.max(width(&state.name, NAME_WIDTH)) + 2.0 * PADDING;
    let heading = HEADING + LINE * lines.len() as f64;
    let y = heading + inner.size.y + if widest > 0.0 { PADDING / 2.0 } else { 0.0 };
    let kind = if state.automata.is_empty() { "state" } else { "state nesting" };
    let mut markup = format!("<g class=\"{kind}\" data-key=\"{} {rank}\">", automaton.id.index());
    markup += &format!("<rect width=\"{x:.1}\" height=\"{y:.1}\" rx=\"10\"/>");
    markup += &text("name", Pair { x: x / 2.0, y: HEADING / 2.0 }, &state.name);
    for (row, (own, line)) in loops.iter().zip(&lines).enumerate() {
        let line = text("label", Pair { x: PADDING, y: HEADING + LINE * (row as f64 + 0.3) }, line);
        markup += &group(automaton, own, &line);
    }
    let mut picture = Picture { size: Pair { x, y }, markup: markup + "</g>\n" };
    if !state.automata.is_empty() {
        picture.add(&inner, (x - inner.size.x) / 2.0, heading);
    }
    picture
}

fn transition(automaton: &Automaton, transition: &Transition, route: &Route) -> String {
    let mut markup = arrow(&route.points);
    markup.extend(route.points.first().filter(|_| transition.is_strong).map(|&start| dot(start, 3.5)));
    let lines = wrapped(&transition.label);
    let Pair { x: width, y: height } = size(&lines);
    let (left, top) = (route.label.x - width / 2.0, route.label.y - height / 2.0);
    markup += &format!("<rect x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" rx=\"4\"/>");
    for (row, line) in lines.iter().enumerate() {
        markup += &text("label centred", Pair { x: route.label.x, y: top + 1.0 + LINE * (row as f64 + 0.5) }, line);
    }
    group(automaton, transition, &markup)
}

fn group(automaton: &Automaton, transition: &Transition, markup: &str) -> String {
    let kind = if transition.is_strong { "strong" } else { "weak" };
    format!(
        "<g class=\"transition{}\" data-key=\"{} {} {kind} {}\"><title>{} {} {}</title>{markup}</g>\n",
        if transition.resets { "" } else { " continue" },
        automaton.id.index(),
        transition.source,
        transition.rank,
        escaped(&guard(transition)),
        if transition.resets { "then" } else { "continue" },
        escaped(&automaton.states[transition.target].name),
    )
}

fn guard(transition: &Transition) -> String {
    format!("{} {}", if transition.is_strong { "unless" } else { "until" }, transition.label)
}

/// A curve that rounds each bend of `points`, and its head.
fn arrow(points: &[Pair]) -> String {
    let [first, .., tip] = points else { return String::new() };
    let middle = |a: Pair, b: Pair| format!("{:.1} {:.1}", (a.x + b.x) / 2.0, (a.y + b.y) / 2.0);
    let bends: String = (points.windows(3))
        .map(|at| format!("L{}Q{:.1} {:.1} {}", middle(at[0], at[1]), at[1].x, at[1].y, middle(at[1], at[2])))
        .collect();
    let before = points[points.len() - 2];
    let angle = (tip.y - before.y).atan2(tip.x - before.x).to_degrees();
    format!(
        "<path class=\"line\" d=\"M{:.1} {:.1}{bends}L{x:.1} {y:.1}\"/>\
         <path class=\"tip\" d=\"M0 0l-8 3.5v-7z\" transform=\"translate({x:.1} {y:.1}) rotate({angle:.0})\"/>\n",
        first.x,
        first.y,
        x = tip.x,
        y = tip.y,
    )
}

fn dot(centre: Pair, radius: f64) -> String {
    format!("<circle class=\"tip\" cx=\"{:.1}\" cy=\"{:.1}\" r=\"{radius}\"/>", centre.x, centre.y)
}

fn text(class: &str, at: Pair, text: &str) -> String {
    format!("<text class=\"{class}\" x=\"{:.1}\" y=\"{:.1}\">{}</text>\n", at.x, at.y, escaped(text))
}

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn width(text: &str, character: f64) -> f64 {
    text.chars().count() as f64 * character
}

fn size(lines: &[String]) -> Pair {
    let widest = lines.iter().map(|line| width(line, LABEL_WIDTH)).fold(0.0, f64::max);
    Pair { x: widest + 6.0, y: LINE * lines.len() as f64 + 2.0 }
}

fn wrapped(label: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in label.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < LABEL_COLUMNS || word.len() < 3 => line.extend([" ", word]),
            _ => lines.push(word.into()),
        }
    }
    lines
}
