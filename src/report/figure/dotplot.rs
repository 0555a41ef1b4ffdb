//! A dot plot as SVG: the reference along the bottom, the reads up the side.
//!
//! Matches are snapped to a grid and drawn once per square, as two paths, so the file's size is
//! bounded however many there are.

use std::fmt::Write;

use super::axis::{Axis, Frame};
use super::svg;
use crate::search::Strand;

/// The plotting area, and the margins around it besides those for names, in pixels.
const SIZE: f64 = 800.0;
const LEFT: f64 = 90.0;
const TOP: f64 = 52.0;
const RIGHT: f64 = 24.0;
const BOTTOM: f64 = 70.0;
const MAX_PATH_BYTES: usize = 4_000_000;
/// Blue and vermilion, which colour-blind readers can tell apart (Okabe and Ito).
const STRANDS: [(Strand, &str, &str); 2] = [
    (Strand::Forward, "#0072b2", "same strand (+)"),
    (Strand::Reverse, "#d55e00", "opposite strand (\u{2212})"),
];

/// One occurrence of a MEM, by its places on the axes.
pub struct MatchLine {
    pub reference: u64,
    pub read: u64,
    pub len: u32,
    /// The MEM's count, up to `u16::MAX`.
    pub count: u16,
    pub strand: Strand,
}

/// The paths of one strand's lines, one to a line of text, on a grid of `squares` by `squares`.
fn path(
    lines: &[MatchLine],
    strand: Strand,
    squares: u64,
    reference_len: u64,
    reads_len: u64,
) -> String {
    let snap = |place: u64, axis_len: u64| {
        (place as f64 * squares as f64 / axis_len as f64).round() as i32
    };
    let ends = |line: &MatchLine| {
        let [left, right] =
            [0, line.len].map(|offset| snap(line.reference + u64::from(offset), reference_len));
        let [low, high] =
            [0, line.len].map(|offset| snap(line.read + u64::from(offset), reads_len));
        if strand == Strand::Forward { [left, low, right, high] } else { [left, high, right, low] }
    };
    let mut snapped: Vec<[i32; 4]> =
        lines.iter().filter(|line| line.strand == strand).map(ends).collect();
    snapped.sort_unstable();
    snapped.dedup();
    let stroke = |[x, y, to_x, to_y]: &[i32; 4]| format!("M{x} {y}l{} {}", to_x - x, to_y - y);
    snapped.chunks(200).map(|lines| lines.iter().map(stroke).collect::<String>() + "\n").collect()
}

pub fn render(
    reference: &Axis,
    reads: &Axis,
    lines: &[MatchLine],
    caption: &str,
) -> Result<String, std::fmt::Error> {
    let frame = |outward| Frame { length: SIZE, depth: SIZE, outward, boundary_depth: SIZE };
    let across = reference.fit(frame(1.0));
    let up = reads.fit(frame(-1.0));
    let top = TOP + across.margin();
    let floor = top + SIZE;
    let mut svg = String::new();
    svg::open(&mut svg, LEFT + SIZE + up.margin() + RIGHT, floor + BOTTOM, LEFT, caption)?;
    for (axis, turn) in [(across, 0), (up, -90)] {
        writeln!(svg, r#"<g transform="translate({LEFT} {floor}) rotate({turn})">"#)?;
        axis.draw(&mut svg)?;
        writeln!(svg, "</g>")?;
    }
    let mut squares = 2 * SIZE as u64;
    let paths = loop {
        let paths =
            STRANDS.map(|(strand, ..)| path(lines, strand, squares, reference.len(), reads.len()));
        if paths.iter().map(String::len).sum::<usize>() <= MAX_PATH_BYTES {
            break paths;
        }
        squares /= 2;
    };
    let scale = SIZE / squares as f64;
    for (number, ((_, colour, label), path)) in STRANDS.into_iter().zip(paths).enumerate() {
        writeln!(
            svg,
            r#"<g transform="translate({LEFT} {floor}) scale({scale} -{scale})" fill="none" stroke="{colour}" stroke-width="{}" stroke-linecap="round">"#,
            2.0 / scale
        )?;
        path.lines().try_for_each(|part| writeln!(svg, r#"<path d="{part}"/>"#))?;
        let x = LEFT + SIZE - 320.0 + 155.0 * number as f64;
        writeln!(
            svg,
            r#"</g><path d="M{x} 27h24" stroke="{colour}" stroke-width="4"/><text x="{}" y="32" text-anchor="start">{label}</text>"#,
            x + 30.0
        )?;
    }
    writeln!(
        svg,
        r#"<rect x="{LEFT}" y="{top}" width="{SIZE}" height="{SIZE}" fill="none" stroke="black"/></svg>"#
    )?;
    Ok(svg)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_million_scattered_matches_stay_under_5_mb() {
        let mut rng = fastrand::Rng::with_seed(8);
        let mut line = |_| MatchLine {
            reference: rng.u64(..5_000_000),
            read: rng.u64(..5_000_000),
            len: rng.u32(40..9000),
            count: 1,
            strand: STRANDS[rng.usize(..2)].0,
        };
        let lines: Vec<MatchLine> = (0..1_000_000).map(&mut line).collect();
        let mut axis = Axis::default();
        (0..100_200).for_each(|_| axis.push(b"name", 50, b"genome", false));
        assert!((100_000..5_000_000).contains(&render(&axis, &axis, &lines, "").unwrap().len()));
    }
}
