//! A mixture of a few labels, its *members*: their rates, and which of them the reads can do without.
//!
//! Classes that have the same members are one *group* here. Those are few, so EM is quick however many classes there are.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::counts::Counts;
use super::em::Likelihood;
use super::evidence::{Evidence, apart};
use super::tally::TieClass;

#[derive(Clone, Copy)]
pub struct Member {
    pub label: usize,
    /// The places in its genome where a read may start.
    pub length: f64,
    /// Its reads for each of those places.
    pub rate: f64,
}

#[derive(Default)]
pub struct Group<'a> {
    /// Numbers in [`Mixture::members`], in order. There are none if members only came close.
    pub members: Vec<u32>,
    /// The other members that came close.
    pub close: Vec<u32>,
    pub counts: Counts,
    pub classes: Vec<TieClass<'a>>,
}

pub struct Mixture<'a> {
    /// In the order of their labels.
    pub members: Vec<Member>,
    pub groups: Vec<Group<'a>>,
    /// The classes that fit no member, in their given order.
    pub orphans: Vec<TieClass<'a>>,
}

/// A bitmap of some of so many labels.
pub fn bitmap(labels: impl IntoIterator<Item = usize>, count: usize) -> Vec<u64> {
    let mut words = vec![0; count.div_ceil(64)];
    labels.into_iter().for_each(|label| words[label / 64] |= 1 << (label % 64));
    words
}

impl<'a> Mixture<'a> {
    /// Finds the most likely rates, starting from those that the members have.
    pub fn fit(classes: &[TieClass<'a>], mut members: Vec<Member>, labels: usize) -> Self {
        members.sort_unstable_by_key(|member| member.label);
        let mut numbers = vec![0; labels];
        (0..).zip(&members).for_each(|(number, member)| numbers[member.label] = number);
        let is_member = bitmap(members.iter().map(|member| member.label), labels);
        let (mut groups, mut orphans) = (Vec::new(), Vec::new());
        let mut places: HashMap<Vec<u32>, usize> = HashMap::new();
        let mut key = Vec::new();
        for &class in classes {
            key.clear();
            class.ties.for_each_among(&is_member, |label| key.push(numbers[label]));
            let tied = key.len();
            key.push(u32::MAX);
            class.close.for_each_among(&is_member, |label| key.push(numbers[label]));
            let (members, close) = (&key[..tied], &key[tied + 1..]);
            if members.is_empty() {
                orphans.push(class);
                if close.is_empty() {
                    continue;
                }
            }
            let place = *places.entry_ref(&key[..]).or_insert_with(|| {
                groups.push(Group {
                    members: members.to_vec(),
                    close: close.to_vec(),
                    ..Group::default()
                });
                groups.len() - 1
            });
            groups[place].counts += *class.counts;
            groups[place].classes.push(class);
        }
        let mut mixture = Self { members, groups, orphans };
        let all: Vec<u32> = (0..mixture.members.len() as u32).collect();
        let (likelihood, mut rates) = mixture.likelihood(&all, None);
        likelihood.maximise(&mut rates);
        mixture.set_rates(&all, &rates);
        mixture
    }

    /// Whether a label is a member.
    pub fn has(&self, label: usize) -> bool {
        self.members.binary_search_by_key(&label, |member| member.label).is_ok()
    }

    /// The sum of the rates of some members.
    pub fn rate_of(&self, members: &[u32]) -> f64 {
        members.iter().map(|&member| self.members[member as usize].rate).sum()
    }

    /// The share that each of some members is given of reads that fit them all.
    pub fn shares(&self, members: &[u32]) -> impl Iterator<Item = (usize, f64)> {
        let all = self.rate_of(members).max(f64::MIN_POSITIVE);
        members
            .iter()
            .map(move |&member| (member as usize, self.members[member as usize].rate / all))
    }

    /// The members that a group's reads go to: those that they fit, or if none is left, those that came close.
    pub fn owners<'g>(&self, group: &'g Group) -> &'g [u32] {
        if self.rate_of(&group.members) > 0.0 { &group.members } else { &group.close }
    }

    /// What each member is given of the reads that fit it.
    pub fn given(&self) -> Vec<Counts<f64>> {
        let mut given = vec![Counts::default(); self.members.len()];
        for group in &self.groups {
            self.shares(&group.members)
                .for_each(|(member, share)| given[member] += group.counts.times(share));
        }
        given
    }

    /// The likelihood of the rates of some members, with the others' held fixed, and those rates as they are now. The
    /// reads that only the member `doubted` fits are left out.
    fn likelihood(&self, free: &[u32], doubted: Option<u32>) -> (Likelihood, Vec<f64>) {
        let mut places = vec![None; self.members.len()];
        (0..).zip(free).for_each(|(place, &member)| places[member as usize] = Some(place));
        let free = free.iter().map(|&member| self.members[member as usize]);
        let mut likelihood = Likelihood::new(free.clone().map(|member| member.length).collect());
        for group in &self.groups {
            let members = group.members.iter().map(|&member| member as usize);
            let labels = members.clone().filter_map(|member| places[member]);
            if labels.clone().next().is_some()
                && doubted.is_none_or(|member| !self.is_only(member, group))
            {
                let fixed = members.filter(|&member| places[member].is_none());
                let fixed = fixed.map(|member| self.members[member].rate).sum();
                likelihood.push(group.counts.reads as f64, fixed, labels);
            }
        }
        (likelihood, free.map(|member| member.rate).collect())
    }

    fn set_rates(&mut self, members: &[u32], rates: &[f64]) {
        members
            .iter()
            .zip(rates)
            .for_each(|(&member, &rate)| self.members[member as usize].rate = rate);
    }

    /// Whether every other member of a group has the rate 0.
    fn is_only(&self, member: u32, group: &Group) -> bool {
        group
            .members
            .iter()
            .all(|&other| other == member || self.members[other as usize].rate == 0.0)
    }

    /// The evidence of a member from the reads that it alone fits, and the members that it ties with, itself included.
    ///
    /// `groups` are those in which it ties or comes close. `at_first` is what each member was given before any was dropped,
    /// and the error rate of those reads.
    fn own_evidence(
        &self,
        member: u32,
        groups: &[usize],
        at_first: &[(Counts<f64>, f64)],
    ) -> (Evidence, Vec<u32>) {
        let mut own = Evidence::default();
        let mut shared: BTreeMap<usize, (f64, f64)> = BTreeMap::new();
        for group in groups.iter().map(|&group| &self.groups[group]) {
            let (reads, fits) = (group.counts.reads as f64, group.members.contains(&member));
            if fits && self.is_only(member, group) {
                own.reads += reads;
                own.contested += if self.rate_of(&group.close) > 0.0 { reads } else { 0.0 };
            }
            for (other, share) in self.shares(self.owners(group)) {
                let (tied, close) = shared.entry(other).or_default();
                *(if fits { tied } else { close }) += share * reads;
            }
        }
        let others = shared.iter().filter(|&(&other, _)| other != member as usize);
        let reads_of = |other: usize| self.members[other].rate * self.members[other].length;
        let least_apart = others
            .clone()
            .map(|(&other, &(tied, _))| apart(reads_of(other), tied))
            .fold(1.0, f64::min);
        for (&other, &(tied, close)) in others {
            let (reads, (given, error_rate)) = (reads_of(other), at_first[other]);
            let given =
                Counts { reads, short_reads: given.short_reads * reads / given.reads, ..given };
            own.add_relative(&given, error_rate, tied, close, least_apart);
        }
        let relatives = shared.into_iter().filter(|&(_, (tied, _))| tied > 0.0);
        (own, relatives.map(|(other, _)| other as u32).collect())
    }

    /// The members that are left if those with less evidence than `threshold` are dropped, the weakest first.
    ///
    /// A member has evidence from the reads that it alone fits, and from how much worse its relatives explain the other
    /// reads without it. The second kind is all that an ancestor has beside its descendants. So that every read has
    /// somewhere to go, a member stays if it ties with no other and has an uncontested read.
    pub fn without_the_needless(mut self, threshold: f64) -> Vec<Member> {
        let at_first =
            Vec::from_iter(self.given().into_iter().map(|given| (given, 1.0 - given.identity())));
        let mut groups_of = vec![Vec::new(); self.members.len()];
        for (number, group) in self.groups.iter().enumerate() {
            group
                .members
                .iter()
                .chain(&group.close)
                .for_each(|&member| groups_of[member as usize].push(number));
        }
        let own_evidence = |mixture: &Self, member: u32| {
            mixture.own_evidence(member, &groups_of[member as usize], &at_first)
        };
        let mut order: Vec<(f64, f64, u32)> = (0..)
            .zip(&self.members)
            .map(|(number, member)| (own_evidence(&self, number).0.weight(), member.rate, number))
            .collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for (_, _, member) in order {
            let (own, relatives) = own_evidence(&self, member);
            let Ok(place) = relatives.binary_search(&member) else { continue };
            if own.weight() >= threshold || relatives.len() == 1 && own.contested < own.reads {
                continue;
            }
            let (likelihood, mut rates) = self.likelihood(&relatives, Some(member));
            let needed = likelihood.maximise(&mut rates.clone()) - (threshold - own.weight());
            rates[place] = 0.0;
            let is_decided = |least, most| least > needed || most < needed;
            if likelihood.maximise_until(&mut rates, is_decided) > needed {
                self.set_rates(&relatives, &rates);
            }
        }
        self.members.retain(|member| member.rate > 0.0);
        self.members
    }
}
