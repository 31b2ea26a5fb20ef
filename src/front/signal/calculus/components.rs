//! Strongly connected components, by Tarjan's algorithm with a stack of its own.
//!
//! petgraph's version recurses, and its other one does not keep to the order of a depth-first walk,
//! on which the order of the diagrams' variables depends.

/// Each component comes after those that it has edges to, and lists its vertices as the walk leaves them.
pub fn components(edges: &[Vec<usize>], starts: impl IntoIterator<Item = usize>) -> Vec<Vec<usize>> {
    const DONE: usize = usize::MAX;
    // The rank of a vertex in the walk is from 1, so that 0 is for one that is not yet seen.
    let (mut ranks, mut lowest, mut count) = (vec![0; edges.len()], vec![0; edges.len()], 0);
    let (mut walk, mut left, mut found) = (Vec::new(), Vec::new(), Vec::new());
    for start in starts {
        let mut entering = Some(start).filter(|&start| ranks[start] == 0);
        loop {
            if let Some(vertex) = entering.take() {
                count += 1;
                (ranks[vertex], lowest[vertex]) = (count, count);
                walk.push((vertex, edges[vertex].iter(), left.len()));
            }
            let Some((vertex, remaining, before)) = walk.last_mut() else { break };
            let (vertex, before) = (*vertex, *before);
            match remaining.next() {
                Some(&next) if ranks[next] == 0 => entering = Some(next),
                Some(&next) => lowest[vertex] = lowest[vertex].min(ranks[next]),
                None => {
                    walk.pop();
                    left.push(vertex);
                    if lowest[vertex] == ranks[vertex] {
                        let component = left.split_off(before);
                        component.iter().for_each(|&member| ranks[member] = DONE);
                        found.push(component);
                    } else if let Some(&(parent, ..)) = walk.last() {
                        lowest[parent] = lowest[parent].min(lowest[vertex]);
                    }
                }
            }
        }
    }
    found
}
