//! A dot plot as SVG: the reference along the bottom, the reads up the side.
//!
//! Matches are snapped to a grid and drawn once per cell, as two paths, so the file's size is
//! bounded however many there are.

use std::fmt::Write;

use crate::search::Strand;

/// The plotting area, and the margins around it, in pixels.
const SIZE: f64 = 800.0;
const LEFT: f64 = 90.0;
const TOP: f64 = 80.0;
const RIGHT: f64 = 50.0;
const BOTTOM: f64 = 70.0;
const MAX_PATH_BYTES: usize = 4_000_000;
/// Blue and vermilion, which colour-blind readers can tell apart (Okabe and Ito).
const STRANDS: [(Strand, &str, &str); 2] = [
    (Strand::Forward, "#0072b2", "same strand (+)"),
    (Strand::Reverse, "#d55e00", "opposite strand (\u{2212})"),
];

/// Sequences laid end to end.
#[derive(Default)]
pub struct Axis {
    pub title: String,
    /// Each sequence's name and length.
    pub sequences: Vec<(Box<[u8]>, u64)>,
}

/// One occurrence of a MEM, by its places on the axes.
pub struct Line {
    pub reference: u64,
    pub read: u64,
    pub len: u32,
    pub strand: Strand,
}

impl Axis {
    fn len(&self) -> u64 {
        self.sequences.iter().map(|sequence| sequence.1).sum::<u64>().max(1)
    }

    /// Draws it along the x axis of its group. `outward` is the sign of y away from the plot.
    fn draw(&self, svg: &mut String, outward: f64) -> std::fmt::Result {
        let len = self.len();
        let (unit, unit_name) = [(1e9, "Gb"), (1e6, "Mb")]
            .into_iter()
            .find(|unit| len as f64 >= unit.0)
            .unwrap_or((1e3, "kb"));
        let steps = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
        let step = steps.into_iter().find(|&step| len / step < 10).unwrap_or(len);
        // The baseline that centres text at a distance from the axis.
        let away = |distance: f64| outward * distance + 5.0;
        for tick in (0..=len).step_by(step as usize) {
            let x = SIZE * tick as f64 / len as f64;
            writeln!(
                svg,
                r#"<path d="M{x:.1} 0v{}" stroke="black"/><text x="{x:.1}" y="{}">{}</text>"#,
                6.0 * outward,
                away(18.0),
                tick as f64 / unit
            )?;
        }
        let title = escaped(self.title.as_bytes(), 80);
        writeln!(
            svg,
            r#"<text x="{}" y="{}" font-size="16">{title} ({unit_name})</text>"#,
            SIZE / 2.0,
            away(46.0)
        )?;

        let (mut start, mut last_boundary) = (0, 0.0);
        for (name, own) in &self.sequences {
            let [from, to] = [start, start + own].map(|place| SIZE * place as f64 / len as f64);
            // Boundaries closer than this would only grey the plot.
            if from - last_boundary >= 4.0 && (to - from >= 4.0 || self.sequences.len() <= 200) {
                writeln!(svg, r##"<path d="M{from:.1} 0v{}" stroke="#ccc"/>"##, -outward * SIZE)?;
                last_boundary = from;
            }
            if let room @ 5.. = ((to - from) / 7.0) as usize {
                let (x, name) = (from.midpoint(to), escaped(name, room));
                writeln!(
                    svg,
                    r##"<text x="{x:.1}" y="{}" font-size="11" fill="#555">{name}</text>"##,
                    away(-SIZE - 12.0)
                )?;
            }
            start += own;
        }
        Ok(())
    }
}

/// At most `limit` characters of any bytes, as XML text.
fn escaped(text: &[u8], limit: usize) -> String {
    let text = String::from_utf8_lossy(text);
    let kept = if text.chars().count() > limit { limit - 1 } else { limit };
    let mut result = String::new();
    for character in text.chars().take(kept) {
        match character {
            '&' | '<' | '>' | '"' | '\'' => {
                result.push_str(&format!("&#{};", u32::from(character)))
            }
            '\u{fffe}' | '\u{ffff}' => result.push('\u{fffd}'),
            _ => result.push(if character.is_control() { '\u{fffd}' } else { character }),
        }
    }
    result + if kept < limit { "\u{2026}" } else { "" }
}

/// The paths of one strand's lines, one to a line of text, on a grid of `cells` by `cells`.
fn path(lines: &[Line], strand: Strand, cells: u64, lens: [u64; 2]) -> String {
    let snap =
        |place: u64, axis: usize| (place as f64 * cells as f64 / lens[axis] as f64).round() as i32;
    let ends = |line: &Line| {
        let [left, right] = [0, line.len].map(|offset| snap(line.reference + u64::from(offset), 0));
        let [low, high] = [0, line.len].map(|offset| snap(line.read + u64::from(offset), 1));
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
    lines: &[Line],
    caption: &str,
) -> Result<String, std::fmt::Error> {
    let (width, height, floor) = (LEFT + SIZE + RIGHT, TOP + SIZE + BOTTOM, TOP + SIZE);
    let mut svg = String::new();
    writeln!(
        svg,
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}" font-family="sans-serif" font-size="13" text-anchor="middle">"#
    )?;
    writeln!(svg, r#"<rect width="{width}" height="{height}" fill="white"/>"#)?;
    writeln!(
        svg,
        r#"<text x="{LEFT}" y="32" font-size="16" text-anchor="start">{}</text>"#,
        escaped(caption.as_bytes(), 60)
    )?;
    for (axis, turn, outward) in [(reference, 0, 1.0), (reads, -90, -1.0)] {
        writeln!(svg, r#"<g transform="translate({LEFT} {floor}) rotate({turn})">"#)?;
        axis.draw(&mut svg, outward)?;
        writeln!(svg, "</g>")?;
    }
    let mut cells = 2 * SIZE as u64;
    let paths = loop {
        let paths =
            STRANDS.map(|(strand, ..)| path(lines, strand, cells, [reference.len(), reads.len()]));
        if paths.iter().map(String::len).sum::<usize>() <= MAX_PATH_BYTES {
            break paths;
        }
        cells /= 2;
    };
    let scale = SIZE / cells as f64;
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
        r#"<rect x="{LEFT}" y="{TOP}" width="{SIZE}" height="{SIZE}" fill="none" stroke="black"/></svg>"#
    )?;
    Ok(svg)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_million_scattered_matches_stay_under_5_mb() {
        let mut rng = fastrand::Rng::with_seed(8);
        let mut line = |_| Line {
            reference: rng.u64(..5_000_000),
            read: rng.u64(..5_000_000),
            len: rng.u32(40..9000),
            strand: STRANDS[rng.usize(..2)].0,
        };
        let lines: Vec<Line> = (0..1_000_000).map(&mut line).collect();
        let axis = Axis { title: "x".into(), sequences: vec![(b"name"[..].into(), 50); 100_200] };
        assert!((100_000..5_000_000).contains(&render(&axis, &axis, &lines, "").unwrap().len()));
    }

    #[test]
    fn names_stay_text() {
        assert_eq!(escaped(b"<a&\"\x01\xff", 9), "&#60;a&#38;&#34;\u{fffd}\u{fffd}");
    }
}
