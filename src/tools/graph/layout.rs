//! Places the states and transitions of one automaton with dagre, given the size of each.

use dagre::graph::{Graph, GraphOptions};
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, RankDir};

/// Beyond so many states and transitions, a layout takes long and nobody can read it.
const LARGEST: usize = 200;
const MARGIN: f64 = 6.0;

/// A position or a size.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pair {
    pub x: f64,
    pub y: f64,
}

pub struct Edge {
    pub source: usize,
    pub target: usize,
    pub label: Pair,
}

pub struct Route {
    /// From the border of the source to that of the target.
    pub points: Vec<Pair>,
    pub label: Pair,
}

/// Positions are those of centres.
pub struct Layout {
    pub size: Pair,
    pub boxes: Vec<Pair>,
    /// One for each edge, or none if there are too many.
    pub routes: Vec<Route>,
}

/// Downwards or rightwards, whichever better fits a frame `aspect` times as wide as high. No edge is a loop.
pub fn layout(boxes: &[Pair], edges: &[Edge], aspect: f64) -> Layout {
    if boxes.len() + edges.len() > LARGEST {
        return grid(boxes, aspect);
    }
    let [down, right] = [RankDir::TB, RankDir::LR].map(|direction| layered(boxes, edges, direction));
    let frame = |layout: &Layout| layout.size.y.max(layout.size.x / aspect);
    if frame(&right) < frame(&down) { right } else { down }
}

fn layered(boxes: &[Pair], edges: &[Edge], rankdir: RankDir) -> Layout {
    let mut graph = Graph::with_options(GraphOptions { directed: true, multigraph: true, compound: false });
    for (rank, size) in boxes.iter().enumerate() {
        graph.set_node(format!("s{rank}"), Some(NodeLabel { width: size.x, height: size.y, ..NodeLabel::default() }));
    }
    let key =
        |rank: usize| [format!("s{}", edges[rank].source), format!("s{}", edges[rank].target), format!("t{rank}")];
    for (rank, edge) in edges.iter().enumerate() {
        let [source, target, name] = key(rank);
        let (width, height, labelpos) = (edge.label.x, edge.label.y, dagre::layout::types::LabelPos::Center);
        graph.set_edge(
            source,
            target,
            Some(EdgeLabel { width, height, labelpos, ..EdgeLabel::default() }),
            Some(&name),
        );
    }
    let (nodesep, edgesep, ranksep, marginx, marginy) = (22.0, 14.0, 34.0, MARGIN, MARGIN);
    let options = LayoutOptions { rankdir, nodesep, edgesep, ranksep, marginx, marginy, ..LayoutOptions::default() };
    dagre::layout(&mut graph, Some(options));

    let at = |x: Option<f64>, y: Option<f64>| Pair { x: x.unwrap_or(0.0), y: y.unwrap_or(0.0) };
    let centre = |rank| graph.node(&format!("s{rank}")).map_or(Pair::default(), |node| at(node.x, node.y));
    let route = |rank| {
        let [source, target, name] = key(rank);
        let edge = graph.edge(&source, &target, Some(&name))?;
        let points = edge.points.iter().map(|point| Pair { x: point.x, y: point.y }).collect();
        Some(Route { points, label: at(edge.x, edge.y) })
    };
    let centres: Vec<Pair> = (0..boxes.len()).map(centre).collect();
    let routes: Vec<Route> = (0..edges.len()).map(route).collect::<Option<_>>().unwrap_or_default();
    let labels = routes.iter().zip(edges).map(|(route, edge)| (route.label, edge.label));
    let bends = routes.iter().flat_map(|route| &route.points).map(|&point| (point, Pair::default()));
    let size = extent(centres.iter().copied().zip(boxes.iter().copied()).chain(labels).chain(bends));
    Layout { size, boxes: centres, routes }
}

fn grid(boxes: &[Pair], aspect: f64) -> Layout {
    let cell = extent(boxes.iter().map(|&size| (Pair { x: size.x / 2.0, y: size.y / 2.0 }, size)));
    let columns = (boxes.len() as f64 * aspect * cell.y / cell.x).sqrt().ceil() as usize;
    let centre =
        |rank: usize| Pair { x: ((rank % columns) as f64 + 0.5) * cell.x, y: ((rank / columns) as f64 + 0.5) * cell.y };
    let centres: Vec<Pair> = (0..boxes.len()).map(centre).collect();
    Layout { size: extent(centres.iter().copied().zip(boxes.iter().copied())), boxes: centres, routes: Vec::new() }
}

/// The size that holds boxes with these centres and sizes.
fn extent(boxes: impl Iterator<Item = (Pair, Pair)>) -> Pair {
    boxes.fold(Pair::default(), |all, (centre, size)| Pair {
        x: all.x.max(centre.x + size.x / 2.0 + MARGIN),
        y: all.y.max(centre.y + size.y / 2.0 + MARGIN),
    })
}
