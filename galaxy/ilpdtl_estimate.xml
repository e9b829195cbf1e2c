<tool id="ilpdtl_estimate" name="ilpdtl estimate" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>the probability of transfers, ancestral genomes and the order of speciations</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="edam" operation="operation_3942"/>
    <expand macro="requirements"/>
    <expand macro="some_families_may_fail"/>
    <expand macro="version_command"/>
    <command><![CDATA[
        @LINK_INPUTS@
        @LINK_MISSING@
        ilpdtl estimate @RUN_OPTIONS@ @FIT_OPTIONS@ $ignore_lengths
        @DELIVER@
    ]]></command>
    <expand macro="gene_list"/>
    <inputs>
        <expand macro="trees"/>
        <expand macro="fit_inputs"/>
        <param argument="--ignore-lengths" type="boolean" truevalue="--ignore-lengths" falsevalue="" label="Ignore the gene trees' branch lengths" help="Leave this off. Lengths then count as evidence of time, as far as they fit a clock."/>
        <expand macro="model_and_reading"/>
        <expand macro="output_choices" pictures="false"/>
        <section name="search" title="Search">
            <expand macro="fit_search"/>
            <expand macro="solver"/>
        </section>
    </inputs>
    <outputs>
        <expand macro="family_outputs"/>
        <data name="fit" format="json" from_work_dir="results/estimate.json" label="ilpdtl: fitted rates (${on_string})"/>
        <data name="families" format="tsv" from_work_dir="results/families.tsv" label="ilpdtl: rates of each family (${on_string})"/>
        <data name="neighbours" format="tsv" from_work_dir="results/neighbours.tsv" label="ilpdtl: probability of each order (${on_string})"/>
        <data name="dated_tree" format="newick" from_work_dir="results/dated.nwk" label="ilpdtl: dated species tree (${on_string})"/>
        <data name="picture" format="png" from_work_dir="results/dating.png" label="ilpdtl: picture of the dating (${on_string})"/>
        <data name="expected" format="tsv" from_work_dir="results/expected.tsv" label="ilpdtl: expected counts by branch (${on_string})"/>
        <data name="transfers" format="tsv" from_work_dir="results/transfers.tsv" label="ilpdtl: expected transfers (${on_string})"/>
    </outputs>
    <tests>
        <test expect_num_outputs="12">
            <param name="species" value="species.nwk"/>
            <param name="genes" value="tangled.nwk,transferred.nwk,vertical.nwk"/>
            <param name="missing" value="missing.tsv" ftype="tabular"/>
            <expand macro="holds" name="fit" text="wrong_share.: 0\.\d"/>
            <expand macro="holds" name="fit" text="log_likelihood.: -\d"/>
            <expand macro="holds" name="neighbours" text="older\tyounger\tprobability\nBacteria\t\w+\t1\n"/>
            <expand macro="holds" name="families" text="\ntangled\S*\t-\d"/>
            <expand macro="holds" name="dated_tree" text="\)Bacteria;"/>
            <expand macro="holds" name="transfers" text="\ntransferred.nwk\t\w*\t\w+\t0\.\d"/>
            <expand macro="holds" name="expected" text="\nvertical.nwk\tBacteria\t\d"/>
            <expand macro="holds" name="events" text="\tneeded\tprobability\n"/>
            <expand macro="holds" name="html" text="estimated, not proven"/>
        </test>
    </tests>
    <help><![CDATA[
**What it does**

It asks which transfers happened, between which lineages, and what the ancestors' genomes held. It sums over all
histories of all your families, and fits the rates and the order of speciations as it goes. There is nothing to
guess: it also fits how often the gene trees are wrong, from their supports and lengths, and the report gives that share.
The more families you give it at once, the better: with fewer than ten, probabilities come out too high. Its results are estimates, not proofs.
@HELP_INPUTS@
**What you get**

- **report**: download it and open it in your browser. It has a heat map of transfers, the ancestors' genomes and the dating.
- **expected transfers**: for each family, donor and recipient. A value of 0.9 is a transfer that is 90% likely. An empty donor is an unknown source.
- **expected counts by branch**: duplications, transfers, losses and gene copies.
- **dated species tree**, and the **probability of each order** of neighbouring speciations.
- Every family's cheapest history under that dating, as from *ilpdtl reconcile*, with each event's *probability*.
    ]]></help>
    <expand macro="citations"/>
</tool>
