{% set version = "0.2.0" %}
# These three are filled in when there is a public source archive: see docs/release.md.
{% set archive = "FILL_IN_AT_RELEASE" %}
{% set sha256 = "FILL_IN_AT_RELEASE" %}
{% set home = "FILL_IN_AT_RELEASE" %}

package:
  name: ilpdtl
  version: "{{ version }}"

source:
  url: "{{ archive }}"
  sha256: "{{ sha256 }}"

build:
  number: 0
  skip: true  # [win or py < 311]
  script: "{{ PYTHON }} -m pip install . --no-deps --no-build-isolation --no-cache-dir -vv"
  entry_points:
    - ilpdtl = ilpdtl.cli:main
  run_exports:
    - {{ pin_subpackage("ilpdtl", max_pin="x.x") }}

requirements:
  build:
    - {{ compiler("c") }}
    - {{ compiler("cxx") }}
    - {{ stdlib("c") }}
  host:
    - python
    - pip
    - setuptools >=77
    - cython >=3.0
  run:
    - python
    - beautifulsoup4 >=4.13
    - biopython >=1.83
    - click >=8.2
    - highspy >=1.8
    - jinja2 >=3.1
    - lxml >=5.0
    - matplotlib-base >=3.8
    - numpy >=1.26
    - pulp >=3.3.2
    - scipy >=1.11
    - threadpoolctl >=3.1
    - tqdm >=4.60
    - xopen >=2.0

test:
  imports:
    - ilpdtl
  # Commands only: bioconda also runs them in a container that has no source files.
  commands:
    - ilpdtl --version | grep -F "{{ version }}"
    - echo "(A,(B,(C,D)));" > species.nwk
    - echo "((A_1,B_1),((C_1,B_2),D_1));" > example.nwk
    - ilpdtl reconcile -s species.nwk -g example.nwk -o auto --formats recphyloxml,html,png
    - cut -f 2,3 auto/summary.tsv | grep -E "^optimal.6$"
    - ilpdtl verify auto/recphyloxml | grep -F "cost 6;"
    - ilpdtl reconcile -s species.nwk -g example.nwk -o ilp --method ilp
    - cut -f 2,3 ilp/summary.tsv | grep -E "^optimal.6$"
    - ilpdtl simulate -o study --species-count 6 --families 20
    - ilpdtl estimate -s study/species.nwk -g study/genes -o estimates --formats html,overview | grep -F "20 estimated"
    - test -s estimates/overview.pdf

about:
  home: "{{ home }}"
  license: MIT
  license_family: MIT
  license_file: LICENSE
  summary: Exact, time-consistent duplication-transfer-loss reconciliation of undated trees

extra:
  additional-platforms:
    - linux-aarch64
    - osx-arm64
  identifiers:
    - doi:10.48550/arXiv.1410.7004
