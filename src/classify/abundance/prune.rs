//! Which members of a mixture the reads can do without.
//!
//! A member has evidence from the reads that it alone fits, and from how much worse its relatives explain the other
//! reads without it. The second kind is all that an ancestor has beside its descendants.

use super::counts::Counts;
use super::em::Likelihood;
use super::evidence::{Evidence, apart};
use super::mixture::{Member, Mixture, rounded};

/// Only so many relatives, the nearest, may take a member's reads. They and the member must fit the bits of a word.
const MAX_HEIRS: usize = 16;

/// The members that are left if those with less evidence than `threshold` are dropped, the weakest first.
///
/// So that every read has somewhere to go, a member stays if it ties with no other and has an uncontested read.
pub fn without_the_needless(mixture: Mixture, threshold: f64) -> Vec<Member> {
    let mut pruner = Pruner::new(mixture);
    let weigh = |(number, member): (usize, &Member)| {
        (pruner.standing(number).0.weight(), member.rate, number)
    };
    let mut order = Vec::from_iter(pruner.mixture.members.iter().enumerate().map(weigh));
    order.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    for (_, _, number) in order {
        if pruner.mixture.members[number].rate == 0.0 {
            continue;
        }
        let (own, relatives) = pruner.standing(number);
        let is_alone = relatives.is_empty() && own.contested < own.reads;
        if own.weight() < threshold && !is_alone {
            pruner.try_without(number, &relatives, threshold - own.weight());
        }
    }
    let mut members = pruner.mixture.members;
    members.retain(|member| member.rate > 0.0);
    members
}

/// Another member's reads, those in which a doubted one ties, and those in which it comes close.
struct Other {
    number: usize,
    reads: f64,
    tied: f64,
    close: f64,
}

struct Pruner<'a> {
    mixture: Mixture<'a>,
    /// For each member, the groups in which it ties, and those in which it comes close.
    groups_of: Vec<[Vec<u32>; 2]>,
    /// What each member was given before any was dropped, and the error rate of those reads.
    at_first: Vec<(Counts<f64>, f64)>,
    /// For each group, how many of its members are left, and the sum of their rates.
    left: Vec<(u32, f64)>,
}

impl<'a> Pruner<'a> {
    fn new(mixture: Mixture<'a>) -> Self {
        let at_first =
            mixture.given().into_iter().map(|given| (given, 1.0 - given.identity())).collect();
        let mut groups_of = vec![[Vec::new(), Vec::new()]; mixture.members.len()];
        let mut left = Vec::new();
        for (number, group) in (0..).zip(&mixture.groups) {
            for (kind, members) in [&group.members, &group.close].into_iter().enumerate() {
                members.iter().for_each(|&member| groups_of[member as usize][kind].push(number));
            }
            let present =
                group.members.iter().filter(|&&member| mixture.members[member as usize].rate > 0.0);
            left.push((present.count() as u32, mixture.rate_of(&group.members)));
        }
        Self { mixture, groups_of, at_first, left }
    }

    /// The evidence of a member from the reads that it alone fits, and the others that it ties with, the nearest first.
    fn standing(&self, member: usize) -> (Evidence, Vec<usize>) {
        let Self { mixture, at_first, .. } = self;
        let mut own = Evidence::default();
        // For each member, its reads in which this one ties, and those in which it comes close, over its rate.
        let mut shared = vec![[0.0; 2]; mixture.members.len()];
        let mut common = [0.0; 2];
        for (kind, groups) in self.groups_of[member].iter().enumerate() {
            for &number in groups {
                let (group, (left, rate)) =
                    (&mixture.groups[number as usize], self.left[number as usize]);
                let reads = group.counts.reads as f64;
                if kind == 0 && left == 1 {
                    own.reads += reads;
                    own.contested += if mixture.rate_of(&group.close) > 0.0 { reads } else { 0.0 };
                }
                let (listed, weight) = match &group.lacking {
                    _ if left == 0 => match mixture.rate_of(&group.close) {
                        0.0 => continue,
                        rate => (&group.close, reads / rate),
                    },
                    None => (&group.members, reads / rate),
                    Some(lacking) => {
                        common[kind] += reads / rate;
                        (lacking, -reads / rate)
                    }
                };
                listed.iter().for_each(|&other| shared[other as usize][kind] += weight);
            }
        }
        let mut others = Vec::new();
        for (number, (sums, other)) in shared.iter().zip(&mixture.members).enumerate() {
            let [tied, close] =
                [0, 1].map(|kind| rounded((sums[kind] + common[kind]) * other.rate));
            if number != member && tied + close > 0.0 {
                others.push(Other { number, reads: other.rate * other.length, tied, close });
            }
        }
        let least_apart =
            others.iter().map(|other| apart(other.reads, other.tied)).fold(1.0, f64::min);
        for &Other { number, reads, tied, close } in &others {
            let (given, error_rate) = at_first[number];
            let given =
                Counts { reads, short_reads: given.short_reads * reads / given.reads, ..given };
            own.add_relative(&given, error_rate, tied, close, least_apart);
        }
        others.retain(|other| other.tied > 0.0);
        others.sort_by(|a, b| (b.tied / b.reads).total_cmp(&(a.tied / a.reads)));
        (own, others.into_iter().map(|other| other.number).collect())
    }

    /// Drops a member if its nearest relatives can take its reads, at a loss in log-likelihood of under `allowed`.
    /// The reads that it alone fits are left out of that.
    fn try_without(&mut self, member: usize, relatives: &[usize], allowed: f64) {
        let Self { mixture, groups_of, left, .. } = self;
        let free = Vec::from_iter(
            std::iter::once(member).chain(relatives.iter().copied().take(MAX_HEIRS)),
        );
        let mut rates = Vec::from_iter(free.iter().map(|&one| mixture.members[one].rate));
        // For each group, which of those it has, and the rates of its other members.
        let mut rows = Vec::from_iter(left.iter().map(|&(_, rate)| (0u64, rate)));
        for (place, &one) in free.iter().enumerate() {
            for &group in &groups_of[one][0] {
                let (bits, fixed) = &mut rows[group as usize];
                (*bits, *fixed) = (*bits | 1 << place, *fixed - rates[place]);
            }
        }
        let mut likelihood =
            Likelihood::new(free.iter().map(|&one| mixture.members[one].length).collect());
        for ((group, &(count, _)), (bits, fixed)) in
            mixture.groups.iter().zip(&*left).zip(&mut rows)
        {
            *fixed = if bits.count_ones() >= count { 0.0 } else { fixed.max(0.0) };
            if *bits > 1 || *bits == 1 && count > 1 {
                likelihood.push(group.counts.reads as f64, *fixed, [(0, *bits)]);
            }
        }
        let goal = likelihood.maximise(&mut rates.clone(), allowed) - allowed;
        rates[0] = 0.0;
        if !likelihood.reaches(&mut rates, goal) {
            return;
        }
        left.iter_mut().zip(rows).for_each(|(left, (_, fixed))| left.1 = fixed);
        for (&one, rate) in free.iter().zip(rates) {
            let is_dropped =
                std::mem::replace(&mut mixture.members[one].rate, rate) > 0.0 && rate == 0.0;
            for &group in &groups_of[one][0] {
                let (count, sum) = &mut left[group as usize];
                (*count, *sum) = (*count - u32::from(is_dropped), *sum + rate);
            }
        }
    }
}
