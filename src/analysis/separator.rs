//! The size of a graph separator, which decides the cost of elimination.

use crate::sparse::Rows;

const UNSEEN: u32 = u32::MAX;

/// Whether a level of a breadth-first search has `width` vertices that touch the next level. Those
/// are a separator, so otherwise elimination makes no dense block much larger than that.
pub(crate) fn has_level_of_size(matrix: Rows<'_>, width: usize) -> bool {
    let mut depths = vec![UNSEEN; matrix.width];
    let mut level = Vec::new();
    let mut next = Vec::new();
    for root in 0..matrix.width {
        if depths[root] == UNSEEN {
            depths[root] = 0;
            level.push(root);
        }
        while !level.is_empty() {
            let mut touching = 0;
            for i in level.drain(..) {
                let depth = depths[i] + 1;
                let mut touches = false;
                for &c in &matrix.columns[matrix.span(i)] {
                    if depths[c as usize] == UNSEEN {
                        depths[c as usize] = depth;
                        next.push(c as usize);
                    }
                    touches |= depths[c as usize] == depth;
                }
                touching += usize::from(touches);
            }
            if touching >= width {
                return true;
            }
            std::mem::swap(&mut level, &mut next);
        }
    }
    false
}
