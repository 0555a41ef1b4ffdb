//! The tests of the command and of the public library, linked as one program.

mod common;

mod align;
mod align_downstream;
mod assemblies;
mod bam;
mod consumers;
mod defaults;
mod dust;
mod environment;
mod faults;
mod files;
mod genomes;
mod imports;
mod index_building;
mod index_damage;
mod index_options;
mod inputs;
mod label_tables;
mod labels;
mod library;
mod manual;
mod mummer;
mod outputs;
mod packaging;
mod pairs;
mod plot;
mod presence;
mod query;
mod sam_to_bam;
mod shards;
mod streaming;
mod taxonomy;
mod tools;
mod workflow;
