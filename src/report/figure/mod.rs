//! Pictures, as SVG.
//!
//! | file | what it draws, or does |
//! | --- | --- |
//! | [`dotplot`] | `plot` |
//! | [`contig_order`] | `plot --sort` |
//! | [`presence`] | `presence --plot` |
//! | [`axis`] | Sequences laid end to end, with ticks, boundaries and names |
//! | [`names`] | Shortening a name to the part that distinguishes it |
//! | [`svg`] | The document, and users' text in it |

mod axis;
mod contig_order;
pub mod dotplot;
mod names;
mod presence;
mod svg;

pub use axis::Axis;
pub use contig_order::sort_contigs;
pub use presence::PresencePlot;
