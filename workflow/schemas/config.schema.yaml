$schema: https://json-schema.org/draft/2020-12/schema
description: The workflow's settings. config/config.yaml explains each.
type: object
required: [genomes, reads]
additionalProperties: false
properties:
  genomes: {type: string, minLength: 1}
  shards: {type: integer, minimum: 1, default: 1}
  # --config passes true and false on as text.
  forward_only: {enum: [true, false, "true", "false"], default: false}
  reads:
    type: object
    minProperties: 1
    additionalProperties:
      anyOf:
        - {type: string, minLength: 1}
        - {type: array, items: {type: string, minLength: 1}, minItems: 2, maxItems: 2, uniqueItems: true}
        - type: object
          required: [interleaved]
          additionalProperties: false
          properties:
            interleaved: {type: string, minLength: 1}
  min_length: {type: integer, minimum: 1, default: 40}
  positions:
    anyOf: [{type: integer, minimum: 0}, {const: all}]
    default: 1
  chunk_bases: {type: integer, minimum: 1, default: 10000000000}
  memfind: {type: string, minLength: 1, default: memfind}
  container: {type: string, minLength: 1, default: "docker://debian:stable-slim"}
  threads: {type: integer, minimum: 1, default: 8}
  index_mem_mb: {type: integer, minimum: 1, default: 16000}
  merge_mem_mb: {type: integer, minimum: 1, default: 2000}
