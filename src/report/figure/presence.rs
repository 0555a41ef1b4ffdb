//! Along the query, the share of each bin's letters at each number of labels, as stacked bars.
//!
//! The query's length is not known until its end, so bins start at one letter and are joined in pairs as it grows.

use std::fmt::{self, Write};

use super::axis::{Axis, Frame};
use super::svg;
use crate::search::Stretch;

/// The plotting area, and the margins around it, in pixels.
const WIDTH: f64 = 1000.0;
const HEIGHT: f64 = 320.0;
const LEFT: f64 = 80.0;
const TOP: f64 = 50.0;
const RIGHT: f64 = 170.0;
const BOTTOM: f64 = 70.0;
const MAX_BINS: u64 = 500;
/// With more labels than this, neighbouring counts of labels share a colour.
const MAX_LEVEL: usize = 100;
/// With more labels than this, the legend has a scale in place of an entry for each number.
const MAX_ENTRIES: usize = 12;

/// The colours darken as labels are added, so that their order shows without hue. No label is vermilion (Okabe and
/// Ito), some labels run from yellow to blue after viridis, and all labels are a dark navy.
const NONE: &str = "#d55e00";
const RAMP: [[f64; 3]; 4] =
    [[253.0, 231.0, 90.0], [134.0, 206.0, 120.0], [48.0, 160.0, 165.0], [52.0, 104.0, 176.0]];
const ALL: &str = "#1b1f4b";
const NOT_BASES: &str = "#e4e4e4";

pub struct PresencePlot {
    labels: usize,
    bin_len: u64,
    /// For each bin, its bases at each *level*: a number of labels, or a range of them.
    bins: Vec<Vec<u64>>,
}

impl PresencePlot {
    pub fn new(labels: usize) -> Self {
        Self { labels, bin_len: 1, bins: Vec::new() }
    }

    fn top_level(&self) -> usize {
        self.labels.min(MAX_LEVEL)
    }

    /// No label and all labels each have a level to themselves.
    fn level(&self, labels: usize) -> usize {
        match labels {
            0 => 0,
            _ => 1 + (labels - 1) * (self.top_level() - 1) / (self.labels - 1).max(1),
        }
    }

    /// Takes in the track of a sequence that starts at `origin` on the axis. Sequences may come in any order.
    pub fn add(&mut self, origin: u64, track: &[Stretch]) {
        let Some(last) = track.last() else { return };
        self.reach(origin + u64::from(last.end));
        for stretch in track {
            let level = self.level(stretch.labels as usize);
            let start = origin + u64::from(stretch.start);
            let end = origin + u64::from(stretch.end);
            for bin in start / self.bin_len..end.div_ceil(self.bin_len) {
                let overlap = end.min((bin + 1) * self.bin_len) - start.max(bin * self.bin_len);
                self.bins[bin as usize][level] += overlap;
            }
        }
    }

    /// Makes bins up to a place on the axis.
    fn reach(&mut self, end: u64) {
        let levels = self.top_level() + 1;
        while end > MAX_BINS * self.bin_len {
            let joined = |pair: &[Vec<u64>]| {
                (0..levels).map(|level| pair.iter().map(|bin| bin[level]).sum()).collect()
            };
            self.bins = self.bins.chunks(2).map(joined).collect();
            self.bin_len *= 2;
        }
        let bins = self.bins.len().max(end.div_ceil(self.bin_len) as usize);
        self.bins.resize_with(bins, || vec![0; levels]);
    }

    fn colour(&self, level: usize) -> String {
        let top = self.top_level();
        if level == 0 || level == top {
            return if level == 0 { NONE } else { ALL }.to_owned();
        }
        let along = (level - 1) as f64 / (top - 2).max(1) as f64 * (RAMP.len() - 1) as f64;
        let stop = (along as usize).min(RAMP.len() - 2);
        let [red, green, blue] = [0, 1, 2].map(|channel| {
            let from = RAMP[stop][channel];
            (from + (RAMP[stop + 1][channel] - from) * (along - stop as f64)).round() as u8
        });
        format!("#{red:02x}{green:02x}{blue:02x}")
    }

    pub fn render(&mut self, query: &Axis, caption: &str) -> Result<String, fmt::Error> {
        let len = query.len();
        self.reach(len);
        let axis =
            query.fit(Frame { length: WIDTH, depth: HEIGHT, outward: 1.0, boundary_depth: 0.0 });
        let floor = TOP + axis.margin() + HEIGHT;
        let mut svg = String::new();
        let caption = format!("{caption}, in bins of {} bp", self.bin_len);
        svg::open(&mut svg, LEFT + WIDTH + RIGHT, floor + BOTTOM, LEFT, &caption)?;
        writeln!(svg, r#"<g transform="translate({LEFT} {floor})">"#)?;
        self.draw_bars(&mut svg, len)?;
        axis.draw(&mut svg)?;
        for percent in (0..=100).step_by(25) {
            let y = HEIGHT * f64::from(-percent) / 100.0;
            writeln!(
                svg,
                r#"<path d="M0 {y}h-6" stroke="black"/><text x="-10" y="{}" text-anchor="end">{percent}</text>"#,
                y + 4.5
            )?;
        }
        writeln!(
            svg,
            r#"<text transform="translate(-48 {}) rotate(-90)" font-size="16">Share of the bin (%)</text>"#,
            -HEIGHT / 2.0
        )?;
        writeln!(
            svg,
            r#"<rect y="-{HEIGHT}" width="{WIDTH}" height="{HEIGHT}" fill="none" stroke="black"/>"#
        )?;
        writeln!(
            svg,
            r#"<g transform="translate({} -{HEIGHT})" text-anchor="start">"#,
            WIDTH + 24.0
        )?;
        let bases: u64 = self.bins.iter().flatten().sum();
        self.draw_legend(&mut svg, bases < len)?;
        writeln!(svg, "</g></g></svg>")?;
        Ok(svg)
    }

    /// Each level is one outline from the floor up, and hides the foot of the one before. So no seams show.
    fn draw_bars(&self, svg: &mut String, len: u64) -> fmt::Result {
        writeln!(
            svg,
            r#"<rect y="-{HEIGHT}" width="{WIDTH}" height="{HEIGHT}" fill="{NOT_BASES}"/>"#
        )?;
        for level in 0..=self.top_level() {
            if self.bins.iter().all(|bin| bin[level] == 0) {
                continue;
            }
            write!(svg, r#"<path fill="{}" d="M0 0"#, self.colour(level))?;
            for (number, bin) in (0..).zip(&self.bins) {
                let end = len.min((number + 1) * self.bin_len);
                let share =
                    bin[level..].iter().sum::<u64>() as f64 / (end - number * self.bin_len) as f64;
                write!(svg, "V{:.1}H{:.1}", -HEIGHT * share, WIDTH * end as f64 / len as f64)?;
            }
            writeln!(svg, r#"V0z"/>"#)?;
        }
        Ok(())
    }

    /// The entries are in the order of the bars, from the top down.
    fn draw_legend(&self, svg: &mut String, has_other_letters: bool) -> fmt::Result {
        const ENTRY: f64 = 21.0;
        const SCALE: f64 = 200.0;
        let entry = |svg: &mut String, y: &mut f64, colour: &str, text: &str| {
            *y += ENTRY;
            writeln!(
                svg,
                r#"<rect y="{y}" width="18" height="16" fill="{colour}"/><text x="26" y="{}">{text}</text>"#,
                *y + 13.0
            )
        };
        writeln!(svg, r#"<text y="12" font-weight="bold">Covering labels</text>"#)?;
        let top = self.top_level();
        let mut y = 2.0;
        if has_other_letters {
            entry(svg, &mut y, NOT_BASES, "N or the like")?;
        }
        entry(svg, &mut y, NONE, "0 (novel)")?;
        if self.labels <= MAX_ENTRIES {
            (1..top).try_for_each(|level| {
                entry(svg, &mut y, &self.colour(level), &level.to_string())
            })?;
        } else {
            let start = y + ENTRY + 2.0;
            let y_of = |level: usize| start + SCALE * (level - 1) as f64 / (top - 1) as f64;
            for level in 1..top {
                let height = start + SCALE - y_of(level);
                let colour = self.colour(level);
                writeln!(
                    svg,
                    r#"<rect y="{:.1}" width="18" height="{height:.1}" fill="{colour}"/>"#,
                    y_of(level)
                )?;
            }
            for labels in
                [1, self.labels / 4, self.labels / 2, 3 * self.labels / 4, self.labels - 1]
            {
                let level = self.level(labels);
                let y = y_of(level).midpoint(y_of(level + 1));
                writeln!(
                    svg,
                    r#"<path d="M18 {y:.1}h4" stroke="black"/><text x="26" y="{:.1}">{labels}</text>"#,
                    y + 4.5
                )?;
            }
            y += SCALE + 10.0;
        }
        entry(svg, &mut y, ALL, &format!("{} (all)", self.labels))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bins_hold_the_bases_of_a_count_by_letter_in_any_order() {
        let mut rng = fastrand::Rng::with_seed(6);
        for labels in [1, 2, 7, 100, 101, 5000] {
            let mut stretch = |number: u32| Stretch {
                start: 10 * number + rng.u32(..3),
                end: 10 * number + rng.u32(3..=10),
                labels: rng.u32(..=labels as u32),
            };
            let mut tracks: Vec<(u64, Vec<Stretch>)> =
                (0..30).map(|number| (number * 333, (0..33).map(&mut stretch).collect())).collect();
            rng.shuffle(&mut tracks);
            let mut plot = PresencePlot::new(labels);
            tracks.iter().for_each(|(origin, track)| plot.add(*origin, track));

            let mut expected = vec![vec![0; plot.top_level() + 1]; plot.bins.len()];
            for (origin, track) in &tracks {
                for stretch in track {
                    let level = plot.level(stretch.labels as usize);
                    assert_eq!(level == 0, stretch.labels == 0);
                    assert_eq!(level == plot.top_level(), stretch.labels as usize == labels);
                    for at in stretch.start..stretch.end {
                        expected[(origin + u64::from(at)) as usize / 32][level] += 1;
                    }
                }
            }
            assert_eq!(plot.bins, expected);
        }
    }
}
