//! The lines of a GFA file. A failure is its cause, in words.

use std::io::BufRead;

use super::segments::Step;
use super::{Gfa, GfaPath};
use crate::input::{Lines, excerpt, joined_words};

/// The graph, or else a line's number and its fault.
pub fn parse(input: impl BufRead) -> Result<Gfa, (u64, String)> {
    let mut graph = Gfa::default();
    let mut lines = Lines::new(input);
    lines.has_bases = |line| line.starts_with(b"S\t");
    while lines.advance().map_err(|cause| (lines.number, cause.to_string()))? {
        let added = graph.add_line(lines.text.trim_ascii_end(), lines.number, lines.end.is_none());
        added.map_err(|cause| (lines.number, cause))?;
    }
    Ok(graph)
}

fn number(text: &[u8]) -> Option<u64> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// The letters that an overlap's CIGAR takes of the segment before it, and of the one after it. `None` for `*`.
fn overlap(cigar: &[u8]) -> Result<Option<[usize; 2]>, String> {
    if cigar == b"*" {
        return Ok(None);
    }
    let add = |[before, after]: [usize; 2], operation: &[u8]| {
        let (kind, len) = operation.split_last()?;
        let len = usize::try_from(number(len)?).ok()?;
        Some(match kind {
            b'M' | b'=' | b'X' => [before.checked_add(len)?, after.checked_add(len)?],
            b'D' | b'N' => [before.checked_add(len)?, after],
            b'I' | b'S' => [before, after.checked_add(len)?],
            b'H' | b'P' => [before, after],
            _ => return None,
        })
    };
    let lens = cigar.split_inclusive(|byte| !byte.is_ascii_digit()).try_fold([0, 0], add);
    lens.map(Some).ok_or_else(|| format!("the overlap \"{}\" is no CIGAR", excerpt(cigar)))
}

/// Where a walk lies on its contig, unless the line says `*`.
fn place(start: &[u8], end: &[u8]) -> Result<Option<(u64, u64)>, String> {
    if start == b"*" || end == b"*" {
        return Ok(None);
    }
    let place = number(start).zip(number(end)).filter(|(start, end)| start <= end);
    place.map(Some).ok_or_else(|| {
        format!("a walk cannot lie from \"{}\" to \"{}\"", excerpt(start), excerpt(end))
    })
}

impl Gfa {
    fn add_line(&mut self, text: &[u8], line: u64, may_be_cut: bool) -> Result<(), String> {
        let mut start = 0;
        let field = |end| &text[std::mem::replace(&mut start, end + 1)..end];
        let fields = memchr::memchr_iter(b'\t', text).chain([text.len()]).map(field);
        // No line's eighth field is needed, but a header may have its tags in any order.
        let fields: Vec<&[u8]> = fields.take(if text.starts_with(b"H") { 64 } else { 7 }).collect();
        let path = |name: &[u8], steps, overlaps, place| GfaPath {
            name: joined_words(name),
            line,
            steps,
            overlaps,
            place,
            may_be_cut,
        };
        match fields[..] {
            [b"H", ref tags @ ..] => tags.iter().try_for_each(|tag| self.add_tag(tag))?,
            [b"S", name, letters, ..] => self.segments.define(name, letters)?,
            [b"L", from, from_sign @ (b"+" | b"-"), to, to_sign @ (b"+" | b"-"), ref rest @ ..] => {
                let lens = rest.first().map(|cigar| overlap(cigar)).transpose()?.flatten();
                if let Some([before, after]) = lens.filter(|&lens| lens != [0, 0]) {
                    let from = self.segments.step(from, from_sign == b"-")?;
                    let to = self.segments.step(to, to_sign == b"-")?;
                    self.link_overlaps.insert((to.flipped(), from.flipped()), before);
                    self.link_overlaps.insert((from, to), after);
                }
            }
            [b"P", _, _] if may_be_cut => return Err("the P line is cut short".into()),
            [b"P", name, steps, ref rest @ ..] if !name.trim_ascii().is_empty() => {
                let steps = self.path_steps(steps)?;
                let overlaps = path_overlaps(rest.first().copied().unwrap_or(b"*"), steps.len())?;
                self.paths.push(path(name, steps, overlaps, None));
            }
            [b"W", sample, haplotype, contig, start, end, steps] => {
                let (place, steps) = (place(start, end)?, self.walk_steps(steps)?);
                self.paths.push(path(
                    &[sample, haplotype, contig].join(&b'#'),
                    steps,
                    vec![],
                    place,
                ));
            }
            [kind @ (b"S" | b"L" | b"P" | b"W"), ..] => {
                return Err(format!("the {} line is malformed or cut short", excerpt(kind)));
            }
            [b"Z", ..] => {
                return Err(
                    "Z lines, or compressed walks, are not read; write them as W lines".into()
                );
            }
            // Other kinds of line say nothing of the paths' letters.
            [[] | [b'#', ..] | [b'A'..=b'Z' | b'a'..=b'z'], ..] => {}
            _ => return Err(format!("this is no line of GFA, with tabs: {}", excerpt(text))),
        }
        Ok(())
    }

    fn add_tag(&mut self, tag: &[u8]) -> Result<(), String> {
        if tag.starts_with(b"VN:Z:2") {
            return Err("this is GFA 2, and memfind reads GFA 1.0 and 1.1".into());
        } else if let (Some(samples), None) = (tag.strip_prefix(b"RS:Z:"), &self.reference_sample) {
            let first = samples.split(|&byte| byte == b' ').find(|sample| !sample.is_empty());
            self.reference_sample = first.map(Vec::from);
        }
        Ok(())
    }

    /// The steps of a P line, such as `1+,2-`. A comma that follows no sign is part of a name.
    fn path_steps(&mut self, text: &[u8]) -> Result<Vec<Step>, String> {
        if memchr::memchr_iter(b';', text).any(|at| matches!(text[..at], [.., b'+' | b'-'])) {
            return Err("the path has a jump (;), whose letters the graph lacks".into());
        }
        let (mut steps, mut start) = (Vec::new(), 0);
        for end in memchr::memchr_iter(b',', text).chain([text.len()]) {
            if let Some([name @ .., sign @ (b'+' | b'-')]) = text.get(start..end) {
                steps.push(self.segments.step(name, *sign == b'-')?);
                start = end + 1;
            }
        }
        match text.get(start..) {
            Some(rest @ [_, ..]) if text != b"*" => {
                Err(format!("the step \"{}\" ends in neither + nor -", excerpt(rest)))
            }
            _ => Ok(steps.into_boxed_slice().into()),
        }
    }

    /// The steps of a W line, such as `>1<2`.
    fn walk_steps(&mut self, text: &[u8]) -> Result<Vec<Step>, String> {
        let mut signs = memchr::memchr2_iter(b'>', b'<', text);
        if signs.next() != Some(0) && text != b"*" {
            return Err(format!("the walk \"{}\" starts with neither > nor <", excerpt(text)));
        }
        let (mut steps, mut start) = (Vec::new(), 0);
        for end in signs.chain([text.len()]).filter(|_| text != b"*") {
            steps.push(self.segments.step(&text[start + 1..end], text[start] == b'<')?);
            start = end;
        }
        Ok(steps.into_boxed_slice().into())
    }
}

/// The overlaps that a P line lists between its steps. A list with one for each step is ignored: old versions of vg
/// wrote the segments' lengths there.
fn path_overlaps(text: &[u8], steps: usize) -> Result<Vec<Option<usize>>, String> {
    let cigars = || text.split(|&byte| byte == b',').filter(|cigar| !cigar.is_empty());
    match cigars().count() {
        count if count == steps || cigars().all(|cigar| cigar == b"*") => Ok(Vec::new()),
        count if count + 1 == steps => {
            cigars().map(|cigar| Ok(overlap(cigar)?.map(|[_, after]| after))).collect()
        }
        count => Err(format!("the path has {steps} steps, but {count} overlaps")),
    }
}
