//! Reruns the experiments in the appendix of Gagie's paper, and measures Algorithm 1 as L grows.
//!
//!     cargo bench --bench paper [-- FOLDER]
//!
//! With the folder of `benches/compare.py`, it measures PacBio reads too. It prints Markdown, and
//! draws `target/tmp/paper.svg`.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use memfind::{Engine, Index, IndexBuilder, Search};
use plotters::prelude::*;

/// The rows of the paper's Table 1 up to length 39, from length 20: count, unique, correct.
#[rustfmt::skip]
const PAPER_TABLE: [[u64; 3]; 20] = [
    [5, 0, 0], [173, 79, 0], [671, 471, 2], [941, 792, 0], [852, 790, 5], [539, 515, 6], [317, 307, 8],
    [166, 164, 3], [90, 90, 6], [52, 52, 8], [29, 29, 6], [15, 15, 4], [7, 7, 1], [3, 3, 1], [4, 4, 1],
    [2, 2, 1], [2, 2, 2], [1, 1, 1], [3, 3, 3], [3, 3, 3],
];
/// Its MEMs of 40 letters or more, all unique and correct.
const PAPER_LONG: u64 = 11;

/// Random texts for the table of steps. The other tables are of the first.
const TEXTS: u64 = 5;
/// The length of the paper's usual pattern.
const SHORT: usize = 10_000;

const LENGTHS: [usize; 11] = [1, 10, 15, 20, 25, 30, 40, 60, 80, 120, 200];
/// The bases of PacBio reads to use. Finding all their MEMs is slow.
const PACBIO_BASES: usize = 2_000_000;

fn main() -> Result<()> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global()?;
    let texts: Vec<_> = (1..=TEXTS).map(experiment).collect::<Result<_>>()?;
    let index = &texts[0].0;
    let pattern = &texts[0].1[..SHORT];
    length_table(index, pattern)?;
    step_table(&texts)?;

    let mut curves = vec![sweep("Random binary text", index, &[pattern])?];
    if let Some(folder) = std::env::args().skip(1).find(|argument| !argument.starts_with("--")) {
        let mut reader = needletail::parse_fastx_file(Path::new(&folder).join("pacbio.fq"))?;
        let mut reads = Vec::new();
        while let (true, Some(record)) =
            (reads.iter().map(Vec::len).sum::<usize>() < PACBIO_BASES, reader.next())
        {
            reads.push(record?.seq().into_owned());
        }
        curves.push(sweep(
            "PacBio reads on pan100",
            &Index::open(Path::new(&folder).join("pan100.fa.mfi"))?,
            &reads,
        )?);
    }
    plot(&Path::new(env!("CARGO_TARGET_TMPDIR")).join("paper.svg"), &curves)
}

/// The index of a random binary text, and that text with a tenth of its letters flipped.
fn experiment(seed: u64) -> Result<(Index, Vec<u8>)> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let text: Vec<u8> = (0..10_000_000).map(|_| b"AC"[rng.usize(..2)]).collect();
    let flip = |&bit: &u8| if rng.u8(..10) == 0 { b'A' + b'C' - bit } else { bit };
    let flipped = text.iter().map(flip).collect();
    Ok((IndexBuilder::new().forward_only(true).add_sequence("T", &text)?.build()?, flipped))
}

fn length_table(index: &Index, pattern: &[u8]) -> Result<()> {
    let mut rows: BTreeMap<usize, [u64; 3]> = (20..=40).map(|len| (len, [0; 3])).collect();
    for mem in index.search(&[pattern], &Search::new(1))?.per_read().flatten() {
        let unique = mem.count() == 1;
        let correct = unique && index.locate(mem).all(|place| place.start == mem.start() as u64);
        let row = rows.entry((mem.end() - mem.start()).min(40)).or_default();
        *row = [row[0] + 1, row[1] + u64::from(unique), row[2] + u64::from(correct)];
    }
    println!(
        "| length | count | unique | correct | the paper's |\n| --- | --- | --- | --- | --- |"
    );
    for (len, [count, unique, correct]) in rows {
        let paper = if len == 40 {
            [PAPER_LONG; 3]
        } else {
            len.checked_sub(20).map_or([0; 3], |row| PAPER_TABLE[row])
        };
        let more = if len == 40 { " or more" } else { "" };
        println!(
            "| {len}{more} | {count} | {unique} | {correct} | {}, {}, {} |",
            paper[0], paper[1], paper[2]
        );
    }
    Ok(())
}

fn step_table(texts: &[(Index, Vec<u8>)]) -> Result<()> {
    let searches = [
        ("forward-backward, all MEMs", SHORT, Search::new(1), 188_825),
        ("Algorithm 2, L = 40", SHORT, Search::new(40), 16_505),
        ("longest match, m = 10^4", SHORT, Search::new(1).longest(true), 6556),
        ("longest match, m = 10^7", 10_000_000, Search::new(1).longest(true), 2_462_024),
    ];
    println!("\n| search | backward steps on each text | the paper's |\n| --- | --- | --- |");
    for (name, m, search, paper) in searches {
        let search = search.engine(Engine::Steps);
        let steps = |(index, pattern): &(Index, Vec<u8>)| {
            Ok(index.search(&[&pattern[..m]], &search)?.stats().backward_steps.to_string())
        };
        let steps: Vec<String> = texts.iter().map(steps).collect::<Result<_>>()?;
        println!("| {name} | {} | {paper} |", steps.join(", "));
    }
    Ok(())
}

/// For each L, per 1000 letters of pattern: queries, the bound on them, and microseconds.
struct Curve {
    title: &'static str,
    points: Vec<(f64, [f64; 3])>,
}

/// With epsilon = 1/4, a window that fails moves on L/4 letters or finds a MEM of 3L/4 or more, and
/// a long MEM costs three queries. That is the paper's bound, with its constants.
fn sweep(title: &'static str, index: &Index, reads: &[impl AsRef<[u8]>]) -> Result<Curve> {
    let m = reads.iter().map(|read| read.as_ref().len()).sum::<usize>() as f64;
    let all: Vec<usize> = index
        .search(reads, &Search::new(1))?
        .per_read()
        .flatten()
        .map(|mem| mem.end() - mem.start())
        .collect();
    let at_least = |len: f64| all.iter().filter(|&&mem_len| mem_len as f64 >= len).count() as f64;
    println!(
        "\n{title}, m = {m}:\n\n| L | MEMs | LCP queries | LCS queries | bound | ms |\n| --- | --- | --- | --- | --- | --- |"
    );
    let mut points = Vec::new();
    for min_length in LENGTHS {
        let mut seconds = f64::MAX;
        let mut stats = Default::default();
        let length = min_length as f64;
        for _ in 0..3 {
            let started = Instant::now();
            stats = index.search(reads, &Search::new(min_length).engine(Engine::Pointers))?.stats();
            seconds = seconds.min(started.elapsed().as_secs_f64());
        }
        let memfind::Stats { lcp_queries, lcs_queries, .. } = stats;
        let queries = (lcp_queries + lcs_queries) as f64;
        let bound = m / (length / 4.0).max(1.0) + at_least(0.75 * length) + 3.0 * at_least(length);
        println!(
            "| {min_length} | {} | {lcp_queries} | {lcs_queries} | {bound:.0} | {:.1} |",
            at_least(length),
            seconds * 1e3
        );
        anyhow::ensure!(queries <= bound, "the bound fails at L = {min_length}");
        points.push((length, [queries, bound, seconds * 1e6].map(|value| value * 1000.0 / m)));
    }
    Ok(Curve { title, points })
}

fn plot(path: &Path, curves: &[Curve]) -> Result<()> {
    let blue = RGBColor(0, 114, 178);
    let grey = RGBColor(130, 130, 130);
    let canvas = SVGBackend::new(path, (1000, 360 * curves.len() as u32)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let panels = [
        ("LCP and LCS queries per 1000 letters", 1.0..5000.0, 0),
        ("microseconds per 1000 letters", 10.0..5000.0, 2),
    ];
    let all = curves.iter().flat_map(|curve| panels.iter().map(move |panel| (curve, panel)));
    for (area, (curve, (unit, range, column))) in
        canvas.split_evenly((curves.len(), 2)).iter().zip(all)
    {
        let mut chart = ChartBuilder::on(area);
        chart
            .caption(curve.title, ("sans-serif", 20))
            .margin(14)
            .x_label_area_size(40)
            .y_label_area_size(56);
        let mut chart = chart.build_cartesian_2d(0.0..200.0, range.clone().log_scale())?;
        let whole = |value: &f64| format!("{value:.0}");
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_desc("L")
            .y_desc(*unit)
            .label_style(("sans-serif", 15))
            .x_label_formatter(&whole)
            .y_label_formatter(&whole)
            .draw()?;

        let series = |column: usize| {
            curve.points.iter().map(|point| (point.0, point.1[column])).collect::<Vec<_>>()
        };
        let all_mems = [0.0, 200.0].map(|length| (length, curve.points[0].1[*column])).to_vec();
        let mut lines = vec![
            ("Algorithm 1", blue, series(*column)),
            ("finding all MEMs", RGBColor(213, 94, 0), all_mems),
        ];
        lines.extend((*column == 0).then(|| ("the bound", grey, series(1))));
        for (label, colour, points) in lines {
            let key = move |(x, y)| PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2));
            chart
                .draw_series(LineSeries::new(points, colour.stroke_width(2)))?
                .label(label)
                .legend(key);
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::LowerLeft)
            .label_font(("sans-serif", 15))
            .background_style(WHITE)
            .draw()?;
    }
    canvas.present()?;
    eprintln!("wrote {}", path.display());
    Ok(())
}
