//! A mixture of some labels, its *members*, and their most likely rates.
//!
//! Classes that have the same members are one *group* here, and EM takes time in step with the groups.

use hashbrown::HashMap;

use super::counts::Counts;
use super::em::{Likelihood, TOLERANCE};
use super::tally::TieClass;
use crate::classify::ties::{ones, words_of};

#[derive(Clone, Copy)]
pub struct Member {
    pub label: usize,
    /// The places in its genome where a read may start.
    pub length: f64,
    /// Its reads for each of those places.
    pub rate: f64,
}

pub struct Group<'a> {
    /// Numbers in [`Mixture::members`], in order. There are none if members only came close.
    pub members: Vec<u32>,
    /// All other members, if those are the fewer. Sums over many such groups are quicker as a total less these.
    pub lacking: Option<Vec<u32>>,
    /// The other members that came close.
    pub close: Vec<u32>,
    pub counts: Counts,
    pub classes: Vec<TieClass<'a>>,
}

impl Group<'_> {
    fn new(members: Vec<u32>, close: Vec<u32>, all: usize) -> Self {
        let mut rest = members.iter().peekable();
        let lacking = (0..all as u32).filter(|member| rest.next_if_eq(&member).is_none());
        let lacking = (2 * members.len() > all + 1).then(|| lacking.collect());
        Self { members, lacking, close, counts: Counts::default(), classes: Vec::new() }
    }
}

/// Takes off what rounding leaves of a number of reads that is a difference of sums.
pub fn rounded(reads: f64) -> f64 {
    if reads > 1e-6 { reads } else { 0.0 }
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
        let numbers_of = |words: &[[u64; 2]]| {
            let labels = words
                .iter()
                .flat_map(|&[word, bits]| ones(bits).map(move |bit| 64 * word as usize + bit));
            Vec::from_iter(labels.map(|label| numbers[label]))
        };
        let mut places: HashMap<Vec<[u64; 2]>, usize> = HashMap::new();
        // The words of a class's tied members and of its close ones, each followed by an empty word.
        let mut key = Vec::new();
        for &class in classes {
            key.clear();
            let [tied, close] = [class.ties, class.close].map(|labels| {
                let start = key.len();
                labels.for_each_word(|word, bits| {
                    if bits & is_member[word] != 0 {
                        key.push([word as u64, bits & is_member[word]]);
                    }
                });
                key.push([0, 0]);
                start..key.len() - 1
            });
            if tied.is_empty() {
                orphans.push(class);
                if close.is_empty() {
                    continue;
                }
            }
            let place = *places.entry_ref(&key[..]).or_insert_with(|| {
                groups.push(Group::new(
                    numbers_of(&key[tied]),
                    numbers_of(&key[close]),
                    members.len(),
                ));
                groups.len() - 1
            });
            groups[place].counts += *class.counts;
            groups[place].classes.push(class);
        }
        let mut likelihood = Likelihood::new(members.iter().map(|member| member.length).collect());
        for group in groups.iter().filter(|group| !group.members.is_empty()) {
            likelihood.push(group.counts.reads as f64, 0.0, words_of(&group.members));
        }
        let mut rates = members.iter().map(|member| member.rate).collect();
        likelihood.maximise(&mut rates, TOLERANCE);
        members.iter_mut().zip(rates).for_each(|(member, rate)| member.rate = rate);
        Self { members, groups, orphans }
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
}
