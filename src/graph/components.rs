//! Strongly connected components, by Tarjan's depth-first search with one number for each node.

use crate::stop::{Stop, Stopped};

const UNVISITED: u32 = 0;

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
    path: Vec<Visit>,
}

/// A node on the path of the search.
#[derive(Clone, Copy)]
struct Visit {
    node: u32,
    /// How many of its edges have been followed, and the least low-link that they lead to.
    followed: u32,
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
        self.stack.clear();
        self.path.clear();
        self.lowlinks.clear();
        self.lowlinks.resize(n, UNVISITED);
        self.nodes.reserve(n);
        for root in 0..n {
            stop.check_in_round(root)?;
            if self.lowlinks[root] == UNVISITED {
                self.search(root as u32, &edges, stop)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn search<'a>(
        &mut self,
        root: u32,
        edges: &impl Fn(usize) -> &'a [u32],
        stop: &Stop,
    ) -> Result<(), Stopped> {
        let mut visit = self.enter(root);
        let mut round = 0;
        loop {
            stop.check_in_round(round)?;
            round += 1;
            if let Some(next) = self.follow(&mut visit, edges) {
                self.path.push(visit);
                visit = self.enter(next);
                continue;
            }
            let reached = self.leave(visit);
            let Some(parent) = self.path.pop() else {
                return Ok(());
            };
            visit = parent;
            visit.lowest = visit.lowest.min(reached);
        }
    }

    #[inline(always)]
    fn enter(&mut self, node: u32) -> Visit {
        let index = (self.path.len() + self.stack.len()) as u32 + 1;
        self.lowlinks[node as usize] = index;
        Visit {
            node,
            followed: 0,
            lowest: index,
            stack: self.stack.len() as u32,
        }
    }

    /// Follows the edges of `visit` up to the first unvisited node.
    #[inline(always)]
    fn follow<'a>(&self, visit: &mut Visit, edges: &impl Fn(usize) -> &'a [u32]) -> Option<u32> {
        let rest = &edges(visit.node as usize)[visit.followed as usize..];
        for (k, &next) in rest.iter().enumerate() {
            let index = self.lowlinks[next as usize];
            if index == UNVISITED {
                visit.followed += k as u32 + 1;
                return Some(next);
            }
            visit.lowest = visit.lowest.min(index);
        }
        None
    }

    /// Completes a component if `visit` is its root. Returns the node's new low-link.
    #[inline(always)]
    fn leave(&mut self, visit: Visit) -> u32 {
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
    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        let mut start = 0;
        self.ends.iter().map(move |&end| {
            let first = std::mem::replace(&mut start, end as usize);
            &self.nodes[first..end as usize]
        })
    }

    /// The number of components.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The nodes of component `k`.
    pub fn nodes(&self, k: usize) -> &[u32] {
        let first = k.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.nodes[first as usize..self.ends[k] as usize]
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
    fn a_long_cycle_needs_no_call_stack() {
        let n = 1_000_000;
        let ring: Vec<_> = (0..n).map(|node| vec![(node + 1) % n]).collect();
        assert_eq!(components(&ring).iter().count(), 1);
    }
}
