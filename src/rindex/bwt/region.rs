//! Lays the runs of one region of the BWT out in blocks.

use super::run_block::{Form, RunBlock};
use super::run_list::RunReader;

/// The rows of the smallest granule, as a power of two.
pub const GRANULE_SHIFT: u32 = 6;
pub const GRANULES_PER_WORD: u32 = 32;
/// The largest granule that is tried. Few regions are without a larger one whose runs overflow a block.
const MAX_GRANULE_SHIFT: u32 = 12;

/// A region's blocks, before they have their place among those of the whole BWT.
pub struct Region {
    pub lf_starts: [u64; 4],
    pub blocks: Vec<RunBlock>,
    /// The rows of a granule as a power of two, or `None` if the region has no bitmap.
    pub granule_shift: Option<u32>,
}

/// The bytes of the bitmap of some rows.
fn bitmap_size(rows: u32, granule_shift: u32) -> u64 {
    8 * u64::from(rows.div_ceil(GRANULES_PER_WORD << granule_shift))
}

impl Region {
    /// Lays out the next `rows` rows, which are a power of two from 128 on. It gets a bitmap if that adds at most
    /// `bitmap_percent` to its blocks.
    pub fn new(reader: &mut RunReader, rows: u32, bitmap_percent: u64) -> Self {
        let lf_starts = reader.lf();
        // Each run's letter and end.
        let mut runs = Vec::<(u8, u32)>::new();
        reader.take(rows.into(), |letter, len| match runs.last_mut() {
            Some(last) if last.0 == letter => last.1 += len as u32,
            last => {
                let end = last.map_or(0, |last| last.1) + len as u32;
                runs.push((letter, end));
            }
        });
        // Larger granules shrink the bitmap, but blocks must end with one and so are less full.
        let mut best = lay_out(&runs, GRANULE_SHIFT).expect("any 64 rows fit a block of letters");
        let mut best_shift = GRANULE_SHIFT;
        let size =
            |blocks: &[RunBlock], shift| size_of_val(blocks) as u64 + bitmap_size(rows, shift);
        for shift in GRANULE_SHIFT + 1..=MAX_GRANULE_SHIFT.min(rows.ilog2()) {
            let could_gain = 16 * bitmap_size(rows, best_shift) > size(&best, best_shift);
            match could_gain.then(|| lay_out(&runs, shift)).flatten() {
                Some(blocks) if size(&blocks, shift) < size(&best, best_shift) => {
                    best = blocks;
                    best_shift = shift;
                }
                _ => break,
            }
        }
        best.shrink_to_fit();
        let allowed = size_of_val(&best[..]) as u64 * bitmap_percent / 100;
        let granule_shift = (bitmap_size(rows, best_shift) <= allowed).then_some(best_shift);
        Self { lf_starts, blocks: best, granule_shift }
    }

    /// Appends the region's words to the directory, after `before` blocks.
    pub fn describe(&self, rows: u32, mut before: u64, directory: &mut Vec<u64>) {
        let Some(shift) = self.granule_shift else {
            return directory.push(before << 32 | self.blocks.len() as u64);
        };
        let first = directory.len();
        directory.resize(first + bitmap_size(rows, shift) as usize / 8, 0);
        for granule in self.blocks.iter().map(|block| block.first_row() >> shift) {
            directory[first + (granule / GRANULES_PER_WORD) as usize] |=
                1 << (granule % GRANULES_PER_WORD);
        }
        for word in &mut directory[first..] {
            let started = u64::from(word.count_ones());
            *word |= before << 32;
            before += started;
        }
    }
}

/// Blocks that each start at a granule, unless some granule's runs fit no block. Runs are a letter and an end.
fn lay_out(mut runs: &[(u8, u32)], granule_shift: u32) -> Option<Vec<RunBlock>> {
    let mut blocks = Vec::new();
    let mut counts = [0; 5];
    let mut slots = Vec::new();
    let mut start = 0;
    while !runs.is_empty() {
        let reach = |form| {
            let end = fitting_runs(runs, start, form).last().map_or(start, |(_, end)| end);
            (end >> granule_shift << granule_shift) - start
        };
        let longest = |forms: [Form; 2]| {
            let [first, second] = forms.map(|form| (reach(form), form));
            if first.0 >= second.0 { first } else { second }
        };
        let (width, form) = match plain_reach(runs, start, granule_shift) {
            Some(width) => (width, Form::ShortLengths),
            None => {
                let usual = longest([Form::ShortLengths, Form::Lengths]);
                let rare = longest([Form::LongEnds, Form::Letters]);
                // A block of another form costs a mispredicted branch, so it must be much fuller.
                if 2 * rare.0 > 3 * usual.0 { rare } else { usual }
            }
        };
        if width == 0 {
            return None;
        }
        slots.clear();
        let mut filled = 0;
        let counts_before = std::array::from_fn(|base| counts[base]);
        for (letter, end) in fitting_runs(runs, start, form) {
            let end = width.min(end - start);
            if end == filled {
                break;
            }
            slots.push((letter, end));
            counts[usize::from(letter)] += end - filled;
            filled = end;
        }
        blocks.push(RunBlock::new(form, start, counts_before, &slots));
        start += width;
        runs = &runs[runs.iter().take_while(|run| run.1 <= start).count()..];
    }
    Some(blocks)
}

/// The rows of a block of [`Form::ShortLengths`] from row `start` on, if it cuts no run and has too many rows for [`Form::Letters`]. No other
/// form then reaches as far.
fn plain_reach(runs: &[(u8, u32)], start: u32, granule_shift: u32) -> Option<u32> {
    let capacity = Form::ShortLengths.capacity();
    let runs = runs.get(..capacity.runs)?;
    let longest = runs.windows(2).map(|two| two[1].1 - two[0].1).fold(runs[0].1 - start, u32::max);
    let width = (runs[capacity.runs - 1].1 >> granule_shift << granule_shift) - start;
    (longest <= capacity.run_len && width >= Form::Letters.capacity().rows).then_some(width)
}

/// As many of the runs from row `start` on as one block of a form holds, cut to the length that it allows.
fn fitting_runs(mut runs: &[(u8, u32)], start: u32, form: Form) -> impl Iterator<Item = (u8, u32)> {
    let capacity = form.capacity();
    let mut end = start;
    let next = move || {
        let &(letter, run_end) = runs.first().filter(|_| end < start + capacity.rows)?;
        end = run_end.min(end.saturating_add(capacity.run_len)).min(start + capacity.rows);
        runs = &runs[usize::from(end == run_end)..];
        Some((letter, end))
    };
    std::iter::from_fn(next).take(capacity.runs)
}
