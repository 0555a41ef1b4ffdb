//! Alignments held to their definition.
