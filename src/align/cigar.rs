//! An alignment's path as runs of matches, insertions and deletions, and its canonical form.

use std::ops::Range;

/// One column of an alignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CigarStep {
    /// A letter of the read against one of the text, equal or not.
    Match,
    /// A letter of the read alone.
    Insertion,
    /// A letter of the text alone.
    Deletion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operation {
    pub step: CigarStep,
    pub len: usize,
}

impl Operation {
    pub fn read_len(self) -> usize {
        if self.step == CigarStep::Deletion { 0 } else { self.len }
    }

    pub fn text_len(self) -> usize {
        if self.step == CigarStep::Insertion { 0 } else { self.len }
    }
}

/// The letters of the read and of the text that one operation takes.
#[derive(Clone, Copy)]
pub struct AlignedLetters<'a> {
    pub step: CigarStep,
    pub read: &'a [u8],
    pub text: &'a [u8],
}

/// No operation is empty, and neighbours differ in their step.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cigar(Vec<Operation>);

impl Cigar {
    pub fn operations(&self) -> &[Operation] {
        &self.0
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn push(&mut self, step: CigarStep, len: usize) {
        match self.0.last_mut() {
            _ if len == 0 => {}
            Some(last) if last.step == step => last.len += len,
            _ => self.0.push(Operation { step, len }),
        }
    }

    pub fn append(&mut self, operations: &[Operation]) {
        operations.iter().for_each(|operation| self.push(operation.step, operation.len));
    }

    pub fn reverse(&mut self) {
        self.0.reverse();
    }

    pub fn read_len(&self) -> usize {
        self.0.iter().map(|operation| operation.read_len()).sum()
    }

    pub fn text_len(&self) -> usize {
        self.0.iter().map(|operation| operation.text_len()).sum()
    }

    /// The letters of each operation in turn.
    pub fn over<'a>(
        &self,
        mut read: &'a [u8],
        mut text: &'a [u8],
    ) -> impl Iterator<Item = AlignedLetters<'a>> {
        self.0.iter().map(move |operation| AlignedLetters {
            step: operation.step,
            read: read.split_off(..operation.read_len()).expect("it is the read's path"),
            text: text.split_off(..operation.text_len()).expect("it is the text's path"),
        })
    }

    /// Whether it pairs these letters of the read and the text.
    pub fn pairs(&self, read_at: usize, text_at: usize) -> bool {
        let mut read_done = 0;
        let mut text_done = 0;
        for operation in &self.0 {
            if read_at < read_done + operation.read_len() {
                return operation.step == CigarStep::Match
                    && read_at + text_done == text_at + read_done;
            }
            read_done += operation.read_len();
            text_done += operation.text_len();
        }
        false
    }

    /// The same alignment with each gap as far left as it can be, and no insertion beside a deletion: those become
    /// matches or mismatches and one gap. A gap may end up first.
    pub fn left_aligned(&self, read: &[u8], text: &[u8]) -> Self {
        let mut aligned = Self(Vec::with_capacity(self.0.len() + 1));
        let mut read_end = 0;
        let mut text_end = 0;
        for &operation in &self.0 {
            read_end += operation.read_len();
            text_end += operation.text_len();
            match operation.step {
                CigarStep::Match => aligned.push(CigarStep::Match, operation.len),
                _ => aligned.push_leftmost(operation, &read[..read_end], &text[..text_end]),
            }
        }
        aligned
    }

    /// Appends a gap that ends where `read` and `text` do.
    fn push_leftmost(&mut self, mut gap: Operation, read: &[u8], text: &[u8]) {
        // The columns that have come to lie right of the gap.
        let mut passed = 0;
        while let Some(last) = self.0.last_mut().filter(|_| gap.len > 0) {
            if last.step == CigarStep::Match {
                let letters = if gap.step == CigarStep::Insertion { read } else { text };
                let letters = &letters[..letters.len() - passed];
                let before = letters[..letters.len() - gap.len].iter().rev().take(last.len);
                let shift = before.zip(letters.iter().rev()).take_while(|(a, b)| a == b).count();
                passed += shift;
                last.len -= shift;
                if last.len > 0 {
                    break;
                }
            } else if last.step == gap.step {
                gap.len += last.len;
            } else {
                passed += gap.len.min(last.len);
                let step = if gap.len > last.len { gap.step } else { last.step };
                gap = Operation { step, len: gap.len.abs_diff(last.len) };
            }
            self.0.pop();
        }
        self.push(gap.step, gap.len);
        self.push(CigarStep::Match, passed);
    }

    /// What aligns some of the read's letters, from the first pair among those to the last, and the letters of the read and
    /// the text that come before that.
    pub fn cut_to(&self, part: Range<usize>) -> (Self, [usize; 2]) {
        let mut cut = Self::default();
        let mut before = [0, 0];
        let [mut read_done, mut text_done] = before;
        for operation in &self.0 {
            if read_done >= part.end {
                break;
            }
            let skipped = part.start.saturating_sub(read_done);
            let inside = operation.read_len().min(part.end - read_done).saturating_sub(skipped);
            if operation.step == CigarStep::Match && cut.0.is_empty() {
                before = [read_done + skipped, text_done + skipped];
            }
            if operation.step == CigarStep::Match || !cut.0.is_empty() {
                cut.push(
                    operation.step,
                    if operation.read_len() > 0 { inside } else { operation.len },
                );
            }
            read_done += operation.read_len();
            text_done += operation.text_len();
        }
        while cut.take_trailing_gap().is_some() {}
        (cut, before)
    }

    pub fn take_trailing_gap(&mut self) -> Option<Operation> {
        self.0.pop_if(|last| last.step != CigarStep::Match)
    }

    pub fn take_leading_gap(&mut self) -> Option<Operation> {
        (self.0.first()?.step != CigarStep::Match).then(|| self.0.remove(0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::align::scores::Scores;

    #[test]
    fn left_alignment_leaves_no_gap_that_could_move_or_that_touches_another() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let mut cigar = Cigar::default();
            let may_touch = rng.bool();
            let gap = [CigarStep::Insertion, CigarStep::Deletion][rng.usize(..2)];
            for _ in 0..rng.usize(1..6) {
                cigar.push(CigarStep::Match, rng.usize(..5));
                let other = may_touch && rng.bool();
                cigar.push(if other { CigarStep::Deletion } else { gap }, rng.usize(..4));
            }
            let mut letters = |len| (0..len).map(|_| rng.u8(..2)).collect::<Vec<_>>();
            let read = letters(cigar.read_len());
            let text = letters(cigar.text_len());
            let aligned = cigar.left_aligned(&read, &text);
            assert_eq!((aligned.read_len(), aligned.text_len()), (read.len(), text.len()));
            let columns: Vec<_> = aligned.over(&read, &text).collect();
            for &[before, after] in columns.array_windows() {
                match after.step {
                    CigarStep::Match => assert_ne!(before.step, after.step),
                    _ if before.step != CigarStep::Match => panic!("gaps touch in {aligned:?}"),
                    CigarStep::Insertion => assert_ne!(before.read.last(), after.read.last()),
                    CigarStep::Deletion => assert_ne!(before.text.last(), after.text.last()),
                }
            }
            let score = |cigar| Scores::SHORT.of(cigar, &read, &text);
            assert!(may_touch || score(&aligned) >= score(&cigar));
        }
    }
}
