//! Draws the hierarchies of clocks, as DOT or SVG. A clock is a box with its rule and its signals, to
//! the right of its parent. A dashed line comes from each other clock that the rule names.

use super::dot::quoted;
use super::svg::escaped;
use crate::base::{MARK, NodeId};
use crate::front::Checked;
use crate::run::Clock;

/// The signals of a clock take at most so many lines of about so many characters.
const LINES: usize = 6;
const COLUMNS: usize = 36;
/// In pixels. The font is monospaced.
const CHARACTER: usize = 7;
const LINE: usize = 15;
const PADDING: usize = 8;
const GAP: usize = 36;

pub struct Forest {
    name: String,
    clocks: Vec<Clock>,
}

/// A box, by its top left corner.
#[derive(Clone, Copy, Default)]
struct Frame {
    x: usize,
    y: usize,
    width: usize,
    height: usize,
}

impl Forest {
    /// That of `root`, or else those of the nodes of the file. None in a language that infers no hierarchy.
    pub fn all(checked: &Checked, root: Option<NodeId>) -> Vec<Forest> {
        let forest = |node| {
            let clocks = Some(checked.program.clock_forest(node)).filter(|clocks| !clocks.is_empty())?;
            Some(Forest { name: checked.outline(node).name.display(checked.program.catalog()), clocks })
        };
        root.map_or_else(|| checked.program.own_nodes(), |root| vec![root]).into_iter().filter_map(forest).collect()
    }

    pub fn dot(forests: &[Forest]) -> String {
        let mut text = format!("// {MARK}\ndigraph clocks {{\n  rankdir=LR; labeljust=l; fontname=\"sans-serif\";\n");
        text += "  node [shape=box, style=rounded, fontname=\"monospace\", fontsize=10];\n";
        for (rank, forest) in forests.iter().enumerate() {
            text += &format!("  subgraph cluster_{rank} {{\n    label={}; color=gray;\n", quoted(&forest.name));
            for (own, clock) in forest.clocks.iter().enumerate() {
                let label = quoted(&lines(clock).join("\n")).replace('\n', "\\n");
                text += &format!("    n{rank}_{own} [label={label}];\n");
                let operands = clock.operands.iter().map(|operand| (operand, " [style=dashed, constraint=false]"));
                for (source, style) in clock.parent.iter().map(|parent| (parent, "")).chain(operands) {
                    text += &format!("    n{rank}_{source} -> n{rank}_{own}{style};\n");
                }
            }
            text += "  }\n";
        }
        text + "}\n"
    }

    pub fn svg(forests: &[Forest]) -> String {
        let (mut markup, mut width, mut height) = (String::new(), 0, PADDING);
        for forest in forests {
            let title = escaped(&forest.name);
            markup += &format!("<text class=\"title\" x=\"{PADDING}\" y=\"{}\">{title}</text>\n", height + LINE / 2);
            let frames = forest.frames(height + LINE + PADDING);
            markup += &forest.drawing(&frames);
            let right = frames.iter().map(|it| it.x + it.width).chain([PADDING + (CHARACTER + 1) * title.len()]);
            width = right.fold(width, usize::max);
            height = frames.iter().map(|it| it.y + it.height + 2 * PADDING).fold(height, usize::max);
        }
        let (style, width) = (include_str!("chart.css"), width + PADDING);
        format!(
            "<!-- {MARK} -->\n<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"chart\" width=\"{width}\" \
             height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n<style>\n{style}</style>\n\
             <rect class=\"paper\" width=\"100%\" height=\"100%\"/>\n{markup}</svg>\n"
        )
    }

    /// Each depth has a column, and each clock a band as high as its children's together.
    fn frames(&self, top: usize) -> Vec<Frame> {
        let mut frames = vec![Frame::default(); self.clocks.len()];
        let (mut depths, mut columns) = (Vec::new(), Vec::new());
        for (clock, frame) in self.clocks.iter().zip(&mut frames) {
            let (lines, depth) = (lines(clock), clock.parent.map_or(0, |parent| depths[parent] + 1));
            frame.width = 2 * PADDING + CHARACTER * lines.iter().map(|line| line.chars().count()).max().unwrap_or(0);
            frame.height = PADDING + LINE * lines.len();
            depths.push(depth);
            columns.resize(columns.len().max(depth + 1), 0);
            columns[depth] = frame.width.max(columns[depth]);
        }
        let mut bands = vec![0; frames.len()];
        for (own, clock) in self.clocks.iter().enumerate().rev() {
            bands[own] = bands[own].max(frames[own].height + PADDING);
            clock.parent.into_iter().for_each(|parent| bands[parent] += bands[own]);
        }
        // Where the next child of each clock goes, and the next root.
        let (mut free, mut below) = (vec![0; frames.len()], top);
        for (own, clock) in self.clocks.iter().enumerate() {
            let next = clock.parent.map_or(&mut below, |parent| &mut free[parent]);
            frames[own].y = std::mem::replace(next, *next + bands[own]);
            frames[own].x = clock.parent.map_or(PADDING, |parent| frames[parent].x + columns[depths[parent]] + GAP);
            free[own] = frames[own].y;
        }
        frames
    }

    fn drawing(&self, frames: &[Frame]) -> String {
        let (mut edges, mut boxes) = (String::new(), String::new());
        for (clock, &Frame { x, y, width, height }) in self.clocks.iter().zip(frames) {
            let (middle, bend) = (y + (PADDING + LINE) / 2, x.saturating_sub(GAP / 2));
            let start = |from: usize| (frames[from].x + frames[from].width, frames[from].y + (PADDING + LINE) / 2);
            for (from, level) in clock.parent.map(start).into_iter() {
                edges += &format!("<path class=\"line\" d=\"M{from} {level}H{bend}V{middle}H{x}\"/>\n");
            }
            for (from, level) in clock.operands.iter().map(|&operand| start(operand)) {
                let curve = format!("M{from} {level}C{} {level} {bend} {middle} {x} {middle}", from + GAP);
                edges += &format!("<path class=\"border\" d=\"{curve}\"/>\n");
            }
            boxes += &format!(
                "<g class=\"state\"><rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" rx=\"5\"/>"
            );
            for (rank, line) in lines(clock).iter().enumerate() {
                let (left, level, class) =
                    (x + PADDING, middle + LINE * rank, if rank == 0 { " class=\"label\"" } else { "" });
                boxes += &format!("<text{class} font-size=\"11\" x=\"{left}\" y=\"{level}\">{}</text>", escaped(line));
            }
            boxes += "</g>\n";
        }
        edges + &boxes
    }
}

/// The rule, and then the signals.
fn lines(clock: &Clock) -> Vec<String> {
    // A string literal may hold characters that XML has no room for.
    let mut lines =
        vec![clock.rule.replace(|it: char| it.is_control() || matches!(it, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")];
    for (rank, signal) in clock.signals.iter().enumerate() {
        let count = lines.len();
        match &mut lines[1..] {
            [.., line] if line.len() + signal.len() < COLUMNS => line.extend([", ", signal]),
            _ if count <= LINES => lines.push(signal.clone()),
            _ => return [lines, vec![format!("and {} more", clock.signals.len() - rank)]].concat(),
        }
    }
    lines
}
