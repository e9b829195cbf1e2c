class: GalaxyWorkflow
label: Reconcile, verify and draw gene families
doc: Finds each family's cheapest history that is possible in time, checks it, and draws it.
license: MIT
creator:
  - class: Organization
    name: The ilpdtl developers
inputs:
  species tree:
    type: data
    doc: Rooted and binary.
  gene trees:
    type: collection
    collection_type: list
    doc: Each gene's name starts or ends with its species.
outputs:
  summary:
    outputSource: reconcile/summary
  events:
    outputSource: reconcile/events
  verdicts:
    outputSource: verify/verdicts
  pictures:
    outputSource: draw/converted
steps:
  reconcile:
    doc: The cheapest time-consistent history of each family.
    tool_id: ilpdtl_reconcile
    tool_version: 0.2.0+galaxy0
    in:
      species: species tree
      genes: gene trees
    state:
      out:
        formats: [recphyloxml]
  verify:
    doc: Checks the written histories from the files alone.
    tool_id: ilpdtl_verify
    tool_version: 0.2.0+galaxy0
    in:
      histories: reconcile/recphyloxml
  draw:
    doc: A picture of each history.
    tool_id: ilpdtl_convert
    tool_version: 0.2.0+galaxy0
    in:
      file: reconcile/recphyloxml
    state:
      to: png
