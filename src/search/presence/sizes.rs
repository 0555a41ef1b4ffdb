//! Sizes that affect the speed and memory of presence, never a result. The property tests draw them at random.

#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// The bases of a portion, and about those of a batch.
    pub portion_len: u64,
    /// A string is frequent if it has this many occurrences for each label, and `frequent_at_least` in all.
    pub frequent_per_label: u64,
    /// Following fewer local matches than this costs less than looking labels up.
    pub frequent_at_least: u64,
    /// With more bytes than this remembered of frequent strings' labels, all are forgotten.
    pub cache_bytes: usize,
    /// From this mean length of the BWT's runs on, matches are so many that a second search finds their ends
    /// sooner than comparing their letters does.
    pub deep_run_length: u64,
    /// The most ends from that second search that a batch holds.
    pub max_ends: u32,
    /// Longer windows than this follow no trails. The slots of such a window are seldom whole classes.
    pub max_trail_window: u64,
    /// With more chains than this, each label's longest is tried before they are sorted, and before their query ends.
    pub many_chains: usize,
    /// The k of the k-mer table that a shard without one gets, once queries have more letters than all such
    /// tables have entries.
    pub table_k: u64,
}

impl Sizes {
    /// The occurrences from which a string is frequent in a shard with so many labels.
    pub fn frequent(&self, labels: u64) -> u64 {
        (self.frequent_per_label * labels).max(self.frequent_at_least)
    }
}

impl Default for Sizes {
    fn default() -> Self {
        Self {
            portion_len: 1 << 16,
            frequent_per_label: 8,
            frequent_at_least: 128,
            cache_bytes: 64 << 20,
            deep_run_length: 32,
            max_ends: 1 << 22,
            max_trail_window: 256,
            many_chains: 1 << 14,
            table_k: 9,
        }
    }
}
