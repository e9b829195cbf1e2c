class: GalaxyWorkflow
label: From OrthoFinder to the likely transfers
doc: Roots the species tree by its gene families, estimates their events, and lists the likely transfers.
license: MIT
creator:
  - class: Organization
    name: The ilpdtl developers
inputs:
  species tree:
    type: data
    doc: OrthoFinder's species tree. Its root is ignored.
  gene trees:
    type: collection
    collection_type: list
    doc: OrthoFinder's gene trees.
  orthogroups:
    type: data
    optional: true
    doc: OrthoFinder's table of orthogroups, which adds the small families to the genome sizes.
outputs:
  summary of the root:
    outputSource: root/pdf
  main results:
    outputSource: estimate/summary_pdf
  overview:
    outputSource: estimate/overview
  likely transfers:
    outputSource: sort/out_file1
steps:
  root:
    doc: Tries every root.
    tool_id: ilpdtl_root
    tool_version: 0.2.0+galaxy0
    in:
      species: species tree
      genes: gene trees
  estimate:
    doc: The probability of each transfer, and the ancestors' genomes.
    tool_id: ilpdtl_estimate
    tool_version: 0.2.0+galaxy0
    in:
      species: root/rooted
      genes: gene trees
      gene_counts: orthogroups
    state:
      out:
        formats: [overview, summary, html]
  filter:
    doc: Keeps the transfers that are more likely than not.
    tool_id: Filter1
    tool_version: 1.1.1
    in:
      input: estimate/transfers
    state:
      cond: c4>=0.5
      header_lines: 1
  sort:
    doc: The likeliest first.
    tool_id: sort1
    tool_version: 1.2.0
    in:
      input: filter/out_file1
    state:
      column: "4"
      style: gennum
      order: DESC
      header_lines: 1
