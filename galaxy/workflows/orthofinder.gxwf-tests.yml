- doc: A collection that is named as that of the IUC's OrthoFinder tool.
  job:
    species tree:
      class: File
      path: ../test-data/species.nwk
      filetype: newick
    gene trees:
      class: Collection
      collection_type: list
      elements:
        - class: File
          identifier: OG0000000_tree
          path: ../test-data/tangled.nwk
          filetype: newick
        - class: File
          identifier: OG0000001_tree
          path: ../test-data/transferred.nwk
          filetype: newick
        - class: File
          identifier: OG0000002_tree
          path: ../test-data/vertical.nwk
          filetype: newick
  outputs:
    likely transfers:
      asserts:
        - that: has_text_matching
          expression: "^family\tdonor\trecipient\texpected\nOG000000[01]\t"
        - that: not_has_text
          text: "\t0.0"
    overview:
      asserts:
        - that: has_image_width
          min: 800
