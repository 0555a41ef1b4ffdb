//! How a build tells of its progress.

/// Is called with the name of the current phase, how much of it is done, and its total (0 if unknown).
pub type Progress<'a> = &'a (dyn Fn(&'static str, u64, u64) + Sync);
