//! An axis of sequences laid end to end: ticks and a title on one side of the plot, and names on the other.
//!
//! Dark lines separate assemblies, and faint ones their sequences.

use std::fmt::{Result, Write};
use std::ops::Range;

use super::names::distinguishing_part;
use super::svg::{escaped, truncated};

/// About the width of a character, in pixels, in the names of sequences and of assemblies.
const SEQUENCE_CHARACTER: f64 = 6.8;
const ASSEMBLY_CHARACTER: f64 = 8.0;
/// The height of a line of names.
const LINE: f64 = 18.0;
/// Assemblies whose names do not fit along the axis have them across it, with at most so many characters.
const ACROSS: usize = 22;
/// Names across the axis are at least this far apart.
const ACROSS_SPACING: f64 = 12.0;
/// Closer boundaries would only grey the plot.
const BOUNDARY_SPACING: f64 = 4.0;
/// Among more sequences or assemblies than this, only a wide one has a boundary.
const FEW: usize = 200;

#[derive(Default)]
pub struct Axis {
    pub title: String,
    pub sequences: Vec<AxisSequence>,
    /// The names that [`AxisSequence::assembly`] refers to.
    pub assemblies: Vec<String>,
}

#[derive(Clone)]
pub struct AxisSequence {
    pub name: Box<str>,
    pub len: u64,
    pub assembly: usize,
    /// Whether the sequence is drawn as its reverse complement.
    pub is_reversed: bool,
}

/// Where an axis is drawn: along x from 0, with the plot on one side.
#[derive(Clone, Copy)]
pub struct Frame {
    pub length: f64,
    /// The plot's extent across the axis.
    pub depth: f64,
    /// The sign of y away from the plot.
    pub outward: f64,
    /// How far the boundaries of sequences reach into the plot, from the side of the names.
    pub boundary_depth: f64,
}

/// An axis whose names have been fitted to a frame.
pub struct FittedAxis<'a> {
    axis: &'a Axis,
    frame: Frame,
    sequences: Marks,
    assemblies: Marks,
    assemblies_across: bool,
}

/// The boundaries and names of sequences, or of assemblies, by their x.
#[derive(Default)]
struct Marks {
    boundaries: Vec<f64>,
    names: Vec<Name>,
}

struct Name {
    x: f64,
    text: String,
}

impl Marks {
    fn add_boundary(&mut self, extent: &Range<f64>, among: usize) {
        let is_apart = extent.start - self.boundaries.last().unwrap_or(&0.0) >= BOUNDARY_SPACING;
        if is_apart && (extent.end - extent.start >= BOUNDARY_SPACING || among <= FEW) {
            self.boundaries.push(extent.start);
        }
    }

    fn add_name(&mut self, extent: &Range<f64>, text: Option<String>) {
        self.names.extend(text.map(|text| Name { x: extent.start.midpoint(extent.end), text }));
    }
}

/// The characters that fit an extent, with a gap to the next name.
fn room(extent: &Range<f64>, character: f64) -> usize {
    ((extent.end - extent.start - 4.0) / character) as usize
}

impl Axis {
    /// Adds a sequence. It joins the assembly of the last sequence if that has the same name, unless `is_apart`.
    pub fn push(&mut self, name: &[u8], len: u64, assembly: &[u8], is_apart: bool) {
        let assembly = String::from_utf8_lossy(assembly);
        if is_apart || self.assemblies.last().is_none_or(|last| *last != assembly) {
            self.assemblies.push(assembly.into());
        }
        self.sequences.push(AxisSequence {
            name: String::from_utf8_lossy(name).into(),
            len,
            assembly: self.assemblies.len() - 1,
            is_reversed: false,
        });
    }

    pub fn len(&self) -> u64 {
        self.sequences.iter().map(|sequence| sequence.len).sum::<u64>().max(1)
    }

    /// Where each sequence starts, and where the last ends.
    pub fn origins(&self) -> Vec<u64> {
        let mut origins = vec![0];
        for sequence in &self.sequences {
            origins.push(origins[origins.len() - 1] + sequence.len);
        }
        origins
    }

    /// A sequence's name, without that of its assembly.
    fn short_name<'a>(&self, sequence: &'a AxisSequence) -> &'a str {
        let rest = sequence.name.strip_prefix(&self.assemblies[sequence.assembly]);
        rest.and_then(|rest| rest.strip_prefix('#')).unwrap_or(&sequence.name)
    }

    pub(super) fn fit(&self, frame: Frame) -> FittedAxis<'_> {
        let scale = frame.length / self.len() as f64;
        let mut sequences = Marks::default();
        let mut assemblies = Marks::default();
        let mut extents = Vec::new();
        let mut end = 0;
        for members in self.sequences.chunk_by(|a, b| a.assembly == b.assembly) {
            let assembly_start = end;
            let assembly = &self.assemblies[members[0].assembly][..];
            // A sequence that is named like its assembly does not repeat the name.
            let has_names =
                self.assemblies.len() == 1 || members.len() > 1 || *members[0].name != *assembly;
            for sequence in members {
                let extent = end as f64 * scale..(end + sequence.len) as f64 * scale;
                end += sequence.len;
                sequences.add_boundary(&extent, self.sequences.len());
                let mark = if sequence.is_reversed { "*" } else { "" };
                if let room @ 1.. = room(&extent, SEQUENCE_CHARACTER).saturating_sub(mark.len())
                    && (has_names || sequence.is_reversed)
                {
                    let siblings = members.iter().map(|sibling| self.short_name(sibling));
                    let name = distinguishing_part(self.short_name(sequence), siblings, room);
                    sequences.add_name(&extent, name.map(|name| name + mark));
                }
            }
            if self.assemblies.len() > 1 {
                let extent = assembly_start as f64 * scale..end as f64 * scale;
                assemblies.add_boundary(&extent, self.assemblies.len());
                extents.push((assembly, extent));
            }
        }

        let assemblies_across = extents
            .iter()
            .any(|(name, extent)| name.chars().count() > room(extent, ASSEMBLY_CHARACTER));
        for (name, extent) in &extents {
            let x = extent.start.midpoint(extent.end);
            let is_crowded =
                assemblies.names.last().is_some_and(|last| x - last.x < ACROSS_SPACING);
            // Among thousands of assemblies, a name would not say which is meant.
            if !assemblies_across {
                assemblies.add_name(extent, Some((*name).to_owned()));
            } else if !is_crowded && (extent.end - extent.start >= 1.0 || extents.len() <= FEW) {
                let siblings = self.assemblies.iter().map(String::as_str);
                assemblies.add_name(extent, distinguishing_part(name, siblings, ACROSS));
            }
        }
        FittedAxis { axis: self, frame, sequences, assemblies, assemblies_across }
    }
}

impl FittedAxis<'_> {
    /// The pixels that the names take beside the plot.
    pub fn margin(&self) -> f64 {
        let longest = self.assemblies.names.iter().map(|name| name.text.chars().count()).max();
        let across = |characters: usize| (characters as f64 * SEQUENCE_CHARACTER).ceil() + 10.0;
        self.sequence_margin()
            + longest.map_or(
                0.0,
                |longest| if self.assemblies_across { across(longest) } else { LINE + 4.0 },
            )
    }

    fn sequence_margin(&self) -> f64 {
        if self.sequences.names.is_empty() { 0.0 } else { LINE }
    }

    /// The baseline that centres text at a distance from the axis.
    fn baseline(&self, distance: f64) -> f64 {
        self.frame.outward * distance + 4.5
    }

    pub fn draw(&self, svg: &mut String) -> Result {
        self.draw_scale(svg)?;
        self.draw_boundaries(svg)?;
        self.draw_names(svg)
    }

    fn draw_scale(&self, svg: &mut String) -> Result {
        let Frame { length, outward, .. } = self.frame;
        let len = self.axis.len();
        let (unit, unit_name) = [(1e9, "Gb"), (1e6, "Mb")]
            .into_iter()
            .find(|&(size, _)| len as f64 >= size)
            .unwrap_or((1e3, "kb"));
        let mut steps = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
        let step = steps.find(|&step| len / step < 10).unwrap_or(len);
        for tick in (0..=len).step_by(step as usize) {
            let x = length * tick as f64 / len as f64;
            writeln!(
                svg,
                r#"<path d="M{x:.1} 0v{}" stroke="black"/><text x="{x:.1}" y="{}">{}</text>"#,
                6.0 * outward,
                self.baseline(18.0),
                tick as f64 / unit
            )?;
        }
        let title = escaped(&truncated(&self.axis.title, 90));
        writeln!(
            svg,
            r#"<text x="{}" y="{}" font-size="16">{title} ({unit_name})</text>"#,
            length / 2.0,
            self.baseline(46.0)
        )
    }

    fn draw_boundaries(&self, svg: &mut String) -> Result {
        let Frame { depth, outward, boundary_depth, .. } = self.frame;
        // Where the plot has no room for the sequences' boundaries, they are ticks beside it.
        let overhang = if boundary_depth > 0.0 { 0.0 } else { 4.0 };
        let opacity = if boundary_depth > 0.0 { 0.14 } else { 0.55 };
        for x in &self.sequences.boundaries {
            writeln!(
                svg,
                r#"<path d="M{x:.1} {}v{}" stroke="black" opacity="{opacity}" stroke-width="0.6"/>"#,
                -outward * (depth + overhang),
                outward * (boundary_depth + overhang)
            )?;
        }
        let reach = -outward * (depth + self.sequence_margin() + 6.0);
        let width = if self.assemblies.boundaries.len() < 30 { 1.2 } else { 0.4 };
        for x in &self.assemblies.boundaries {
            writeln!(
                svg,
                r##"<path d="M{x:.1} 0v{reach}" stroke="#333" stroke-width="{width}"/>"##
            )?;
        }
        Ok(())
    }

    fn draw_names(&self, svg: &mut String) -> Result {
        let Frame { depth, outward, .. } = self.frame;
        for Name { x, text } in &self.sequences.names {
            writeln!(
                svg,
                r##"<text x="{x:.1}" y="{}" font-size="11" fill="#555">{}</text>"##,
                self.baseline(-depth - 12.0),
                escaped(text)
            )?;
        }
        let beyond = depth + self.sequence_margin();
        for Name { x, text } in &self.assemblies.names {
            let text = escaped(text);
            if self.assemblies_across {
                writeln!(
                    svg,
                    r#"<text transform="translate({x:.1} {}) rotate({})" y="4" font-size="11" text-anchor="start">{text}</text>"#,
                    -outward * (beyond + 8.0),
                    -outward * 90.0
                )?;
            } else {
                let y = self.baseline(-beyond - 13.0);
                writeln!(svg, r#"<text x="{x:.1}" y="{y}" font-weight="bold">{text}</text>"#)?;
            }
        }
        Ok(())
    }
}
