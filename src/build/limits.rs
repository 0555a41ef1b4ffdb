//! The limits that numbers of fewer than 64 bits set on a reference's size, checked as early as can be.
//!
//! | number | limit | where it is met |
//! | --- | --- | --- |
//! | Bases | 2^44 | While the reference is read |
//! | Sequences | 2^32 - 1 | While the reference is read |
//! | Distinct phrases | 2^32 - 1, for 10^11 distinct bases or more | Here, and exactly while the text is parsed |
//! | Blocks of runs | 2^32 - 1, for about 10^11 runs | Here, and exactly once the BWT is laid out |
//! | Bytes of the graph | 2^40 | While it is built |
//! | Rows of a k-mer in the graph | 2^32 - 1 | Nowhere: such a k-mer is left to backward search |

use super::census::Census;
use super::dictionary::too_many_phrases;
use super::plan::{LayoutPlan, Plan};
use crate::error::Result;
use crate::rindex::{Form, MAX_BLOCKS, too_many_runs};

/// Refuses a reference whose distinct k-mers show that it cannot fit.
pub fn check(census: Census, plan: &Plan, forward_only: bool) -> Result<()> {
    let strands = 2 - u64::from(forward_only);
    let blocks = strands * census.runs() / Form::ShortLengths.capacity().runs as u64;
    if strands * census.distinct / u64::from(plan.triggers.period) > u32::MAX.into() {
        Err(too_many_phrases())
    } else if matches!(plan.layout, LayoutPlan::Deep(_)) && blocks > MAX_BLOCKS {
        Err(too_many_runs())
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::build::ReferenceBuilder;

    #[test]
    fn too_much_distinct_sequence_is_refused_before_the_build() {
        let mut builder = ReferenceBuilder::new(Default::default());
        builder.add_sequence(b"a", b"GATTACA").unwrap();
        let reference = builder.finish(None).unwrap().0;
        let refusal = |distinct, rare_percent| {
            let census = Census { distinct, rare_percent };
            check(census, &Plan::new(&reference, census, 1, false), false)
                .err()
                .map(|error| error.to_string())
        };
        assert_eq!(refusal(1 << 33, 0), None);
        assert_eq!(refusal(1 << 37, 100), None);
        assert!(refusal(1 << 37, 0).unwrap().contains("too many runs"));
        assert!(refusal(1 << 39, 100).unwrap().contains("too much distinct sequence"));
    }
}
