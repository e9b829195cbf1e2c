species: null      # the species tree, or a whole study such as OrthoFinder's results
genes: null        # a file or a folder of gene trees, or a list of them
gene_list: null    # rows of a family and its file, or GeneRax's families file
samples: false     # whether each gene file is one family's bootstrap or posterior sample
map: null          # mapping tables, likewise
constraints: null  # rows of "older younger"
ages: null         # rows of "node least greatest"
outdir: results

batches: 10        # one cluster job each
batch_minutes: 240 # what each of them asks of the scheduler
threads: 1         # workers in each of those jobs

options: ""            # for all commands but root, such as "--transfer-cost 4 --reroot"; estimate is given no costs
reconcile_options: ""  # such as "--time-limit 120"

root: false            # first root the species tree by the families, and use that root
root_threads: 8
root_options: ""       # such as "--drop-unknown"

date: false            # also date the species tree from all families
date_threads: 8
date_options: "--time-limit 600"

estimate: false        # also estimate the probability of each event, from all families
missing: null          # rows of a species and the share of its genes that are missing
estimate_threads: 8
estimate_options: ""
fit_minutes: 1440      # what root and estimate ask of the scheduler, unless they have a --time-limit
