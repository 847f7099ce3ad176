//! Strongly connected components, by Tarjan's depth-first search with one number for each node.

use crate::parallel::prefetch;
use crate::stop::{Stop, Stopped};

const UNVISITED: u32 = 0;

/// The edges of a node are prefetched so many returns before the search is back at it. A path may
/// hold most of the graph, so they have long left the cache.
const PREFETCH_DISTANCE: usize = 4;

/// The components of a graph. Each comes after all those that it has an edge to.
#[derive(Default)]
pub(crate) struct Components {
    /// The nodes by component, each in postorder. So only a back edge leads to a later node.
    nodes: Vec<u32>,
    /// Where each component ends in `nodes`.
    ends: Vec<u32>,
    /// The low-link of an open node. Later `u32::MAX` less its component, which is above all those.
    lowlinks: Vec<u32>,
    /// Tarjan's stack: the finished nodes whose component is not complete.
    stack: Vec<u32>,
}

/// A node on the path of the search.
#[derive(Clone, Copy)]
struct Visit<'a> {
    node: u32,
    /// The edges that are still to be followed, and the least low-link that the others lead to.
    edges: &'a [u32],
    lowest: u32,
    /// The height of the stack when it was reached.
    stack: u32,
}

impl Components {
    /// Finds the components of the nodes `0..n`, reusing the buffers.
    pub fn find<'a>(
        &mut self,
        n: usize,
        edges: impl Fn(usize) -> &'a [u32],
        stop: &Stop,
    ) -> Result<(), Stopped> {
        self.nodes.clear();
        self.ends.clear();
        self.lowlinks.clear();
        self.lowlinks.resize(n, UNVISITED);
        self.nodes.reserve(n);
        self.search_unvisited(&edges, stop)
    }

    /// Finds the components again, after the edges of the nodes marked in `is_changed` have changed.
    /// A component with no path to such a node is still one, and is not searched. Those come first,
    /// in their old order, and their number is returned.
    pub fn renew<'a>(
        &mut self,
        is_changed: &[bool],
        edges: impl Fn(usize) -> &'a [u32],
        stop: &Stop,
    ) -> Result<usize, Stopped> {
        let changed = (0..is_changed.len()).filter(|&node| is_changed[node]);
        let first = changed.map(|node| self.of(node)).min();
        let first = first.unwrap_or(self.len());
        let mut start = self.start(first);
        let (mut kept, mut kept_nodes) = (first, start);
        for k in first..self.len() {
            let members = start..self.ends[k] as usize;
            start = members.end;
            // The components that it leads to come before it, so they are already kept or unvisited.
            let is_unvisited = |&next: &u32| self.lowlinks[next as usize] == UNVISITED;
            let is_affected = self.nodes[members.clone()].iter().any(|&node| {
                is_changed[node as usize] || edges(node as usize).iter().any(is_unvisited)
            });
            if is_affected {
                for &node in &self.nodes[members] {
                    self.lowlinks[node as usize] = UNVISITED;
                }
                continue;
            }
            for place in members {
                let node = self.nodes[place];
                self.lowlinks[node as usize] = u32::MAX - kept as u32;
                self.nodes[kept_nodes] = node;
                kept_nodes += 1;
            }
            self.ends[kept] = kept_nodes as u32;
            kept += 1;
        }
        self.nodes.truncate(kept_nodes);
        self.ends.truncate(kept);
        self.search_unvisited(&edges, stop).map(|()| kept)
    }

    fn search_unvisited<'a>(
        &mut self,
        edges: &impl Fn(usize) -> &'a [u32],
        stop: &Stop,
    ) -> Result<(), Stopped> {
        self.stack.clear();
        let mut path = Vec::new();
        for root in 0..self.lowlinks.len() {
            stop.check_in_round(root)?;
            if self.lowlinks[root] == UNVISITED {
                self.search(root as u32, edges, &mut path, stop)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn search<'a>(
        &mut self,
        root: u32,
        edges: &impl Fn(usize) -> &'a [u32],
        path: &mut Vec<Visit<'a>>,
        stop: &Stop,
    ) -> Result<(), Stopped> {
        let mut visit = self.enter(root, edges(root as usize), 0);
        let mut round = 0;
        loop {
            stop.check_in_round(round)?;
            round += 1;
            if let Some(next) = self.follow(&mut visit) {
                path.push(visit);
                visit = self.enter(next, edges(next as usize), path.len());
                continue;
            }
            let reached = self.leave(visit);
            let Some(parent) = path.pop() else {
                return Ok(());
            };
            if let Some(later) = path.get(path.len().wrapping_sub(PREFETCH_DISTANCE)) {
                prefetch(later.edges, 0);
                prefetch(later.edges, later.edges.len());
            }
            visit = parent;
            visit.lowest = visit.lowest.min(reached);
        }
    }

    /// Opens a `node` with these `edges`, at this `depth` of the path.
    #[inline(always)]
    fn enter<'a>(&mut self, node: u32, edges: &'a [u32], depth: usize) -> Visit<'a> {
        let index = (depth + self.stack.len()) as u32 + 1;
        self.lowlinks[node as usize] = index;
        Visit {
            node,
            edges,
            lowest: index,
            stack: self.stack.len() as u32,
        }
    }

    /// Follows the edges of `visit` up to the first unvisited node.
    #[inline(always)]
    fn follow(&self, visit: &mut Visit<'_>) -> Option<u32> {
        while let Some(&next) = visit.edges.split_off_first() {
            let index = self.lowlinks[next as usize];
            if index == UNVISITED {
                return Some(next);
            }
            visit.lowest = visit.lowest.min(index);
        }
        None
    }

    /// Completes a component if `visit` is its root. Returns the node's new low-link.
    #[inline(always)]
    fn leave(&mut self, visit: Visit<'_>) -> u32 {
        let node = visit.node as usize;
        if visit.lowest < self.lowlinks[node] {
            self.lowlinks[node] = visit.lowest;
            self.stack.push(visit.node);
            return visit.lowest;
        }
        let index = u32::MAX - self.ends.len() as u32;
        if self.stack.len() > visit.stack as usize {
            for member in self.stack.drain(visit.stack as usize..) {
                self.lowlinks[member as usize] = index;
                self.nodes.push(member);
            }
        }
        self.lowlinks[node] = index;
        self.nodes.push(visit.node);
        self.ends.push(self.nodes.len() as u32);
        index
    }

    /// The nodes of each component.
    pub fn iter(&self) -> impl Iterator<Item = &[u32]> + Clone {
        self.iter_from(0)
    }

    /// The same from component `k` on.
    pub fn iter_from(&self, k: usize) -> impl Iterator<Item = &[u32]> + Clone {
        let mut start = self.start(k);
        self.ends[k..].iter().map(move |&end| {
            let first = std::mem::replace(&mut start, end as usize);
            &self.nodes[first..end as usize]
        })
    }

    /// The nodes of all components before the `k`th.
    pub fn nodes_before(&self, k: usize) -> &[u32] {
        &self.nodes[..self.start(k)]
    }

    fn start(&self, k: usize) -> usize {
        k.checked_sub(1).map_or(0, |last| self.ends[last] as usize)
    }

    /// The number of components.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The nodes of component `k`.
    pub fn nodes(&self, k: usize) -> &[u32] {
        &self.nodes[self.start(k)..self.ends[k] as usize]
    }

    /// Whether none of the `edges` leaves component `k`. None leaves the first.
    pub fn is_closed<'a>(&self, k: usize, edges: impl Fn(usize) -> &'a [u32]) -> bool {
        let mut successors = self.nodes(k).iter().flat_map(|&node| edges(node as usize));
        k == 0 || successors.all(|&next| self.of(next as usize) == k)
    }

    /// The number of the component that holds `node`.
    #[inline(always)]
    pub fn of(&self, node: usize) -> usize {
        (u32::MAX - self.lowlinks[node]) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn components(edges: &[Vec<u32>]) -> Components {
        let mut found = Components::default();
        found
            .find(edges.len(), |node| &edges[node], &Stop::default())
            .unwrap();
        found
    }

    #[test]
    fn components_follow_those_that_they_lead_to() {
        let found = components(&[vec![1], vec![2, 3], vec![0], vec![4], vec![3, 4], vec![2]]);
        let expected: [&[u32]; 3] = [&[4, 3], &[2, 1, 0], &[5]];
        assert_eq!(found.iter().collect::<Vec<_>>(), expected);
        assert_eq!([0, 3, 5].map(|node| found.of(node)), [1, 0, 2]);
    }

    #[test]
    fn only_those_that_lead_to_a_change_are_searched_again() {
        let mut edges = [vec![1], vec![0], vec![0], vec![2], vec![5], vec![4, 1]];
        let mut found = components(&edges);
        edges[2] = vec![3, 5];
        let is_changed = [false, false, true, false, false, false];
        let kept = found.renew(&is_changed, |node| &edges[node], &Stop::default());
        let expected: [&[u32]; 3] = [&[1, 0], &[5, 4], &[3, 2]];
        assert_eq!((kept, found.iter().collect()), (Ok(2), expected.to_vec()));
        assert_eq!([0, 2, 4].map(|node| found.of(node)), [0, 2, 1]);
    }

    #[test]
    fn a_long_cycle_needs_no_call_stack() {
        let n = 1_000_000;
        let ring: Vec<_> = (0..n).map(|node| vec![(node + 1) % n]).collect();
        assert_eq!(components(&ring).iter().count(), 1);
    }
}
