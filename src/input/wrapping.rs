//! Telling wrapped qualities from ones that are too short and have swallowed the next record.
//!
//! Both can add up to the sequence's length, and both can hold lines that start with `@`, a letter
//! and `+`. But a program wraps at one width, and a record's `+` line is bare or repeats its header.

use crate::seq::is_letter;

#[derive(Clone, Copy, Default)]
struct QualityLine {
    first: u8,
    width: u64,
}

/// What matters of a FASTQ record's quality lines so far.
#[derive(Default)]
pub struct QualityLines {
    /// The last three lines, the current one last.
    recent: [QualityLine; 3],
    /// The number of qualities before the current line.
    before: u64,
    first_width: u64,
    is_uneven: bool,
    looks_like_a_record: bool,
}

impl QualityLines {
    /// A line starts with the byte `first`, after `count` qualities.
    pub fn start(&mut self, first: u8, count: u64) {
        if count > 0 {
            let width = self.end_line(count);
            self.is_uneven |= width != self.first_width;
        }
        let [_, earlier, last] = self.recent;
        self.recent = [earlier, last, QualityLine { first, width: 0 }];
    }

    /// The verdict, once all `count` qualities are read.
    pub fn swallow_a_record(&mut self, count: u64) -> bool {
        let width = self.end_line(count);
        self.looks_like_a_record && (self.is_uneven || width > self.first_width)
    }

    /// Returns the line's width.
    fn end_line(&mut self, count: u64) -> u64 {
        let width = count - std::mem::replace(&mut self.before, count);
        if self.first_width == 0 {
            self.first_width = width;
        }
        let [header, letters, plus] = &mut self.recent;
        plus.width = width;
        self.looks_like_a_record |= (header.first, plus.first) == (b'@', b'+')
            && is_letter(letters.first)
            && (plus.width == 1 || plus.width == header.width);
        width
    }
}
