//! The two layouts of an index, and the two sides that a forward-only one has. `build/plan.rs` chooses the layout.

use crate::accel::{Graph, Landmarks, NodeLabels, RowLabels};

/// The kind of reference, with the accelerators that suit it.
///
/// An accelerator is `None` in a compact index, and where the run's [`Purpose`](super::Purpose) does not read it.
#[allow(clippy::large_enum_variant, reason = "an index has one")]
pub enum IndexLayout {
    /// Most k-mers occur a few times. The text is flat, and the suffix array is sampled at rows.
    FewGenomes {
        landmarks: Option<Landmarks>,
        /// For the rows of the side that serves [`Direction::Right`].
        row_labels: Option<RowLabels>,
    },
    /// Many similar genomes. The text is a grammar, and the suffix array is sampled at runs.
    Deep {
        graphs: Option<Sides<Graph>>,
        /// For the graph of the side that serves [`Direction::Right`].
        node_labels: Option<NodeLabels>,
    },
}

/// Which way a match grows along a read.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Direction {
    /// By backward steps with the read, in the index of T.
    #[default]
    Left,
    /// By backward steps with the read's reverse complement, in the index of reverse T.
    Right,
}

/// A structure for each *side*: each text that has an r-index of its own.
pub struct Sides<T> {
    /// Of T and its reverse complement together, or of T alone in a forward-only index.
    pub forward: T,
    /// Of the reverse complement alone, in a forward-only index.
    pub reverse: Option<T>,
}

impl<T> Sides<T> {
    #[inline(always)]
    pub fn get(&self, direction: Direction) -> &T {
        match (direction, &self.reverse) {
            (Direction::Right, Some(reverse)) => reverse,
            _ => &self.forward,
        }
    }
}

impl IndexLayout {
    #[inline(always)]
    pub fn is_deep(&self) -> bool {
        matches!(self, Self::Deep { .. })
    }

    #[inline(always)]
    pub fn graph(&self, direction: Direction) -> Option<&Graph> {
        let Self::Deep { graphs, .. } = self else { return None };
        Some(graphs.as_ref()?.get(direction))
    }

    /// The labels of nodes, and the graph that those are of.
    #[inline]
    pub fn node_labels(&self) -> Option<(&NodeLabels, &Graph)> {
        let Self::Deep { node_labels, .. } = self else { return None };
        node_labels.as_ref().zip(self.graph(Direction::Right))
    }
}
