//! Going down the grammar to the leaves that hold some positions.

use super::Mail;
use super::queue::{PerLane, Queue};
use crate::grammar::{Grammar, Node};
use crate::index::Index;
use crate::rindex::{Kernel, Stepper};

/// Descents, and queues of them by what they wait for.
#[derive(Default)]
pub struct Descender {
    /// The position, and the symbol reached on the way to it.
    descents: PerLane<(u64, Node)>,
    start: Queue,
    contents: Queue,
}

impl Descender {
    #[inline(always)]
    pub fn add(&mut self, grammar: &Grammar, lane: u8, position: u64) {
        self.descents[lane] = (position, grammar.root());
        self.start.push(lane);
    }

    pub fn advance(&mut self, index: &Index, mail: &mut Mail) {
        if self.start.len() + self.contents.len() > 0 {
            let grammar = &index.reference.grammar;
            index.forward.bwt.run(Descend { descender: self, grammar, mail });
        }
    }
}

/// One load of every descent. It takes no step, and is a kernel for the sake of the instruction set.
struct Descend<'a> {
    descender: &'a mut Descender,
    grammar: &'a Grammar,
    mail: &'a mut Mail,
}

impl Kernel for Descend<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, _: impl Stepper) {
        let Self { descender: Descender { descents, start, contents }, grammar, mail } = self;
        let mut arrived = std::mem::take(contents);
        for lane in start.drain() {
            let (position, node) = descents[lane];
            grammar.prefetch_contents(node, position);
            if node.is_leaf() {
                mail.deliver(lane).leaf = node;
            } else {
                contents.push(lane);
            }
        }
        for lane in arrived.drain() {
            let (position, node) = &mut descents[lane];
            *node = grammar.descend(*node, *position);
            start.push(lane);
        }
    }
}
