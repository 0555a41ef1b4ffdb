checkpoint split:
    input:
        lambda wildcards: READS[wildcards.sample],
    output:
        directory("results/chunks/{sample}"),
    log:
        "results/logs/split/{sample}.log",
    params:
        bases=int(config.get("chunk_bases", 10_000_000_000)),
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        "{MEMFIND:q} split --bases {params.bases} -o {output:q} -- {input:q} 2> {log:q}"


rule query:
    input:
        shard="results/shards/{shard}.mfi",
        chunks="results/chunks/{sample}",
    output:
        "results/partial/{sample}/{chunk}/{shard}.tsv.gz",
    log:
        "results/logs/query/{sample}/{chunk}/{shard}.log",
    params:
        reads="results/chunks/{sample}/{chunk}.fa",
        min_length=int(config.get("min_length", 40)),
        positions=str(config.get("positions", 1)),
    threads: int(config.get("threads", 8))
    resources:
        mem_mb=lambda wildcards, input, threads: int(input.size_files_mb[0]) + 200 + 50 * threads,
    shell:
        "{MEMFIND:q} query --for-merge -x {input.shard:q} -L {params.min_length}"
        " -p {params.positions:q} -t {threads} -o {output:q} {params.reads:q} 2> {log:q}"


rule merge:
    input:
        expand("results/partial/{{sample}}/{{chunk}}/{shard}.tsv.gz", shard=SHARDS),
    output:
        "results/merged/{sample}/{chunk}.tsv",
    log:
        "results/logs/merge/{sample}/{chunk}.log",
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: attempt * int(config.get("merge_mem_mb", 2000)),
    shell:
        "{MEMFIND:q} merge -o {output:q} {input:q} 2> {log:q}"


rule gather:
    input:
        merged_chunks,
    output:
        "results/mems/{sample}.tsv",
    threads: 1
    resources:
        mem_mb=200,
    shell:
        "cat {input:q} > {output:q}"
