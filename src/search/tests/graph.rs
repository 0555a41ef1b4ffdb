//! Large nodes of the graph, narrow and wide, give what backward steps do.

use super::*;

pub fn index_with_graph(sequences: &[Vec<u8>], shape: GraphShape, forward_only: bool) -> Index {
    let mut build =
        build_of(sequences, LeafSizes::default(), Options { forward_only, ..Options::default() });
    let subsampling = Subsampling { spacing: 8, covers_tails: true, shortest_piece: 8 };
    build.plan.triggers.short = build.plan.triggers.hashed.max(shape.k + 1);
    build.plan.layout = LayoutPlan::Deep(DeepPlan {
        level_period: 6,
        min_run_length: 6,
        runs_per_region: 2048,
        bitmap_percent: 100,
        subsampling,
        pieces_percent: 100,
        graph: Some(shape),
        node_labels: None,
    });
    build.in_memory(&|_, _, _| ()).unwrap()
}

/// Each MEM, with the occurrence that comes with it and then all of them.
fn found(index: &Index, matches: &Matches) -> Vec<(Mem, Occurrence, Vec<Occurrence>)> {
    let with_occurrences = |mem: &Mem| {
        let (_, first) = index.locate_many([mem], 1).next().unwrap();
        (mem.clone(), first, index.locate(mem).collect())
    };
    matches.per_read().flatten().map(with_occurrences).collect()
}

/// Each sequence descends from an earlier one, so that nodes have hundreds of runs and of letters.
#[test]
fn nodes_with_guides_count_and_locate_exactly() {
    for seed in seeds(12) {
        let rng = &mut Rng::with_seed(seed);
        let every = rng.u32(100..2000);
        let mut sequences = vec![random_text(rng, 400)];
        for _ in 0..rng.usize(200..600) {
            let parent = rng.usize(..sequences.len());
            sequences.push(mutated(rng, &sequences[parent], every, b"ACGT"));
        }
        let shape = GraphShape {
            k: rng.u64(8..=27),
            last_offset: 255,
            full_kmers: rng.u64(40..400),
            full_runs: 12,
            max_edges: rng.usize(30..=245),
            max_slots: u32::MAX.into(),
            min_slot_bits: [1, 17][seed as usize % 2],
        };
        let index = index_with_graph(&sequences, shape, false);
        let read = |_| {
            let source = &sequences[rng.usize(..sequences.len())];
            let read = source[rng.usize(..100)..source.len() - rng.usize(..200)].to_vec();
            mutated(rng, &read, 150, b"ACGT")
        };
        let reads: Vec<_> = (0..30).map(read).collect();
        for min_count in [1, rng.u64(2..100)] {
            let search = Search::new(30).min_count(min_count);
            let walked = index.search(&reads, &search).unwrap();
            let stepped = index.search(&reads, &search.engine(Engine::Steps)).unwrap();
            assert!(walked.stats().backward_steps < stepped.stats().backward_steps / 2);
            let [walked, stepped] = [walked, stepped].map(|matches| found(&index, &matches));
            assert_eq!(walked.len(), stepped.len(), "seed {seed}");
            for ((mem, first, mut all), (expected, _, mut places)) in
                walked.into_iter().zip(stepped)
            {
                all.sort_unstable();
                places.sort_unstable();
                assert!(mem == expected && all == places && places.contains(&first), "seed {seed}");
            }
        }
    }
}
