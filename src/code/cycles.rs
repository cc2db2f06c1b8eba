//! The girth of a Tanner graph: the length of its shortest cycle.

use super::Graph;

/// The graph with the nodes that can lie on no further cycle taken away. Bits are numbered first,
/// and checks after them.
struct Core<'a> {
    graph: &'a Graph,
    /// Zero once a node is gone.
    degrees: Vec<usize>,
}

impl<'a> Core<'a> {
    fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> + use<'a> {
        let n = self.graph.bit_count();
        let (list, offset) = if node < n {
            (self.graph.checks_of(node), n)
        } else {
            (self.graph.bits_of(node - n), 0)
        };
        list.iter().map(move |&other| other as usize + offset)
    }

    /// Takes a node away, and then all that is left hanging.
    fn remove(&mut self, node: usize) {
        let mut doomed = vec![node];
        while let Some(node) = doomed.pop() {
            if std::mem::take(&mut self.degrees[node]) == 0 {
                continue;
            }
            for other in self.neighbours(node) {
                match self.degrees[other] {
                    0..=2 => doomed.push(other),
                    _ => self.degrees[other] -= 1,
                }
            }
        }
    }

    /// The length of a cycle shorter than `bound`, and at most that of the shortest through `root`.
    /// `seen` holds for each node the last root that reached it.
    fn search(&self, root: usize, bound: usize, seen: &mut [usize]) -> Option<usize> {
        let mut level = vec![(root, root)];
        let mut length = 2;
        seen[root] = root;
        while length < bound && !level.is_empty() {
            let mut next = Vec::new();
            for (node, parent) in level {
                for other in self
                    .neighbours(node)
                    .filter(|&other| other != parent && self.degrees[other] > 0)
                {
                    if std::mem::replace(&mut seen[other], root) == root {
                        return Some(length);
                    }
                    next.push((other, node));
                }
            }
            level = next;
            length += 2;
        }
        None
    }
}

/// The edges in the shortest cycle; none if the graph is a forest.
pub(super) fn girth(graph: &Graph) -> Option<usize> {
    let mut core =
        Core { graph, degrees: graph.bits().chain(graph.checks()).map(<[u32]>::len).collect() };
    let nodes = core.degrees.len();
    for node in 0..nodes {
        if core.degrees[node] == 1 {
            core.remove(node);
        }
    }
    let mut shortest = None;
    let mut seen = vec![usize::MAX; nodes];
    for bit in 0..graph.bit_count() {
        if core.degrees[bit] > 0 && shortest != Some(4) {
            shortest = core.search(bit, shortest.unwrap_or(usize::MAX), &mut seen).or(shortest);
            core.remove(bit);
        }
    }
    shortest
}
