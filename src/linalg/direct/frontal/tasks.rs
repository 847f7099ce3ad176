//! Cuts the assembly tree into tasks, which make a tree themselves, and lays out their memory.

use super::tree::Tree;
use super::update::Layout;

/// The least flops in a task, so that they outweigh the cost of scheduling it.
const SMALLEST_TASK: f64 = 1e6;
/// The work is cut into about this many tasks, four for each of 16 threads.
const TASKS: f64 = 64.0;
/// Assembling a front takes about as long as eliminating this many pivots in it.
const ASSEMBLY_PIVOTS: f64 = 16.0;
/// The buffer with the updates that a task hands on. Buffers 0 and 1 are stacks, which fronts use
/// by the parity of their depth, so that an update is built beside those of its children.
pub(super) const HANDED_ON: usize = 2;

/// Fronts that are factored in order, after the tasks below them.
#[derive(Clone, Default)]
pub(super) struct Task {
    /// Tasks of one level are independent.
    pub level: usize,
    pub fronts: Vec<u32>,
    pub children: Vec<usize>,
    pub is_root: bool,
    /// The values needed for factors, vectors, updates and scratch space.
    pub factors: usize,
    pub vectors: usize,
    pub updates: [usize; 3],
    pub scratch: usize,
}

/// The tasks, sorted by level. Each front of the `tree` gets its places in one.
pub(super) fn schedule(tree: &mut Tree) -> Vec<Task> {
    let mut tasks = cut(tree);
    tasks.sort_by_key(|task| task.level);
    for (index, task) in tasks.iter().enumerate() {
        for &s in &task.fronts {
            tree.fronts[s as usize].task = index;
        }
    }
    for index in 0..tasks.len() {
        lay_out(tree, index, &mut tasks[index]);
        let top = tasks[index].fronts.last();
        match top.and_then(|&s| tree.fronts[s as usize].parent) {
            Some(parent) => tasks[tree.fronts[parent as usize].task]
                .children
                .push(index),
            None => tasks[index].is_root = true,
        }
    }
    tasks
}

/// Each path of large fronts without branches is a task. The small subtrees that hang from it are
/// gathered into tasks of level 0.
fn cut(tree: &Tree) -> Vec<Task> {
    let fronts = &tree.fronts;
    let mut work = vec![0.0; fronts.len()];
    let mut total = 0.0;
    for (s, front) in fronts.iter().enumerate() {
        work[s] += (front.pivots.len() as f64 + ASSEMBLY_PIVOTS) * (front.height() as f64).powi(2);
        match front.parent {
            Some(parent) => work[parent as usize] += work[s],
            None => total += work[s],
        }
    }
    let most = (total / TASKS).max(SMALLEST_TASK);
    let is_large = |s: u32| work[s as usize] > most;

    let mut tasks: Vec<Task> = Vec::new();
    let mut path_of = vec![0; fronts.len()];
    for s in (0..fronts.len() as u32).filter(|&s| is_large(s)) {
        let large = fronts[s as usize]
            .children
            .iter()
            .filter(|&&child| is_large(child));
        let below: Vec<usize> = large.map(|&child| path_of[child as usize]).collect();
        path_of[s as usize] = if let [only] = below[..] {
            only
        } else {
            let level = 1 + below
                .iter()
                .map(|&task| tasks[task].level)
                .max()
                .unwrap_or(0);
            tasks.push(Task {
                level,
                ..Task::default()
            });
            tasks.len() - 1
        };
        tasks[path_of[s as usize]].fronts.push(s);
    }

    // For each path, and last for the roots, the task that is being filled and its work so far.
    let paths = tasks.len();
    let mut open = vec![(0, f64::INFINITY); paths + 1];
    for s in (0..fronts.len() as u32).filter(|&s| !is_large(s)) {
        let (task, filled) = match fronts[s as usize].parent {
            Some(parent) if is_large(parent) => &mut open[path_of[parent as usize]],
            Some(_) => continue,
            None => &mut open[paths],
        };
        if *filled + work[s as usize] > most {
            (*task, *filled) = (tasks.len(), 0.0);
            tasks.push(Task::default());
        }
        *filled += work[s as usize];
        let postorder = &mut tasks[*task].fronts;
        let first = postorder.len();
        let mut pending = vec![s];
        while let Some(front) = pending.pop() {
            postorder.push(front);
            pending.extend(&fronts[front as usize].children);
        }
        postorder[first..].reverse();
    }
    tasks
}

fn lay_out(tree: &mut Tree, index: usize, task: &mut Task) {
    for &s in task.fronts.iter().rev() {
        let parent = tree.fronts[s as usize]
            .parent
            .map(|parent| &tree.fronts[parent as usize]);
        let within = parent.filter(|parent| parent.task == index);
        let buffer = within.map_or(HANDED_ON, |parent| usize::from(parent.update.0 == 0));
        tree.fronts[s as usize].update.0 = buffer;
    }
    let mut tops = [0; 3];
    for &s in &task.fronts {
        let front = &mut tree.fronts[s as usize];
        let panels = tree.sides * front.height() * front.pivots.len();
        let buffer = front.update.0;
        front.panels = task.factors;
        front.vector = task.vectors;
        front.update.1 = tops[buffer];
        tops[buffer] += Layout::of(front, tree.sides).len();
        task.factors += panels;
        task.vectors += front.height();
        task.scratch = task.scratch.max(if front.is_kept { 0 } else { panels });
        task.updates[buffer] = task.updates[buffer].max(tops[buffer]);
        for &child in &tree.fronts[s as usize].children {
            let child = &tree.fronts[child as usize];
            if child.task == index {
                tops[child.update.0] = tops[child.update.0].min(child.update.1);
            }
        }
    }
}
