rule list_genomes:
    localrule: True
    output:
        "results/shards/{shard}.txt",
    params:
        genomes=lambda wildcards: SHARDS[wildcards.shard],
    run:
        Path(output[0]).write_text("".join(f"{path}\n" for path in params.genomes), encoding="utf-8")


rule index:
    input:
        listing="results/shards/{shard}.txt",
        genomes=lambda wildcards: SHARDS[wildcards.shard],
    output:
        "results/shards/{shard}.mfi",
    log:
        "results/logs/index/{shard}.log",
    params:
        strands=["--forward-only"] if config.get("forward_only") else [],
    threads: int(config.get("threads", 8))
    resources:
        mem_mb=lambda wildcards, attempt: attempt * int(config.get("index_mem_mb", 16000)),
    shell:
        "{MEMFIND:q} index --prefix-names {params.strands} -t {threads}"
        " --list {input.listing:q} -o {output:q} 2> {log:q}"
