//! Chooses the frequent windows whose labels are needed.
//!
//! A span's first and last windows touch or overlap, so a label that has both covers all of the span's letters. A
//! label that lacks the span's core has none of its windows. If every label is of one kind or the other, the windows
//! between add nothing. If not, the span is split in the middle. So a stretch without changes costs a look-up or two
//! for each span, and each change O(log L) more.

use super::lookup::{LabelList, LabelLookup};
use super::spans::WindowSpan;
use crate::search::patterns::{JobPlace, Patterns};

/// A window and its labels.
pub struct Probe {
    pub portion: usize,
    /// In the portion's letters.
    pub start: usize,
    pub labels: LabelList,
}

/// A span, with the number of labels that have its first window and its last.
#[derive(Clone, Copy)]
struct Probed {
    span: WindowSpan,
    first_labels: usize,
    last_labels: usize,
}

/// Windows, in order, that cover with each label all that the windows of some spans do.
pub fn probes(
    lookup: &LabelLookup,
    patterns: &Patterns,
    spans: Vec<WindowSpan>,
    min_length: u64,
) -> Vec<Probe> {
    let letters = patterns.letters.letters();
    let mut probes = Vec::new();
    // Looks up the window at each place, and returns how many labels each has.
    let mut probe = |windows: &[JobPlace]| -> Vec<usize> {
        let substrings = windows.iter().map(|window| window.at..window.at + min_length);
        let lists = lookup.labels_of(letters, substrings);
        let counts = lists.iter().map(|labels| labels.len()).collect();
        probes.extend(windows.iter().zip(lists).map(|(&JobPlace { job, at }, labels)| {
            let job = &patterns.jobs[job];
            Probe { portion: job.read, start: (at - job.origin) as usize, labels }
        }));
        counts
    };

    let mut ends = Vec::new();
    let mut firsts = Vec::new();
    for span in &spans {
        let first = JobPlace { job: span.job, at: span.first };
        if ends.last() != Some(&first) {
            ends.push(first);
        }
        firsts.push(ends.len() - 1);
        ends.push(JobPlace { job: span.job, at: span.last });
    }
    let counts = probe(&ends);
    let probed = |(span, first): (WindowSpan, usize)| Probed {
        span,
        first_labels: counts[first],
        last_labels: counts[first + 1],
    };
    let mut open: Vec<Probed> = spans.into_iter().zip(firsts).map(probed).collect();

    while !open.is_empty() {
        // Both windows hold the core, so equal numbers of labels mean equal labels.
        open.retain(|Probed { span, first_labels, last_labels }| {
            span.last - span.first > 1 && *first_labels.min(last_labels) < lookup.label_count()
        });
        let (level, mut changing): (Vec<Probed>, Vec<Probed>) =
            open.iter().partition(|probed| probed.first_labels == probed.last_labels);
        let cores =
            lookup.labels_of(letters, level.iter().map(|probed| probed.span.core(min_length)));
        let unsettled =
            level.into_iter().zip(cores).filter(|(probed, core)| core.len() > probed.first_labels);
        changing.extend(unsettled.map(|(probed, _)| probed));

        let middle = |Probed { span, .. }: &Probed| JobPlace {
            job: span.job,
            at: span.first + (span.last - span.first) / 2,
        };
        let middles: Vec<_> = changing.iter().map(middle).collect();
        open.clear();
        for ((whole, &JobPlace { at: middle, .. }), labels) in
            changing.into_iter().zip(&middles).zip(probe(&middles))
        {
            open.push(Probed {
                span: WindowSpan { last: middle, ..whole.span },
                last_labels: labels,
                ..whole
            });
            open.push(Probed {
                span: WindowSpan { first: middle, ..whole.span },
                first_labels: labels,
                ..whole
            });
        }
    }
    probes.sort_by_key(|probe| (probe.portion, probe.start));
    probes
}
