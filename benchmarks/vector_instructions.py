"""Check that the kernels hold vector instructions, and wider ones only in clones for AVX2. Needs objdump."""

import re
import subprocess

from common import Targets

from ilpdtl.kernels import dated_tables, memory_vectors

# Minimum, maximum and sum of eight 16-bit entries: SSE2 on x86-64, NEON on ARM64.
PACKED = re.compile(r"\bp(?:minsw|maxsw|addw)\b|\b(?:smin|smax|add)(?:\.8h|\s+v\d+\.8h)")
WIDER = re.compile(r"%[yz]mm")


def main() -> None:
    targets = Targets()
    for module in (dated_tables, memory_vectors):
        code = subprocess.run(
            ["objdump", "-d", module.__file__], capture_output=True, text=True, check=True
        ).stdout
        functions = code.split("\n\n")
        clones = "".join(text for text in functions if ".avx2" in text.partition(":")[0])
        rest = "".join(text for text in functions if ".avx2" not in text.partition(":")[0])
        packed, wider, stray = len(PACKED.findall(rest)), len(WIDER.findall(clones)), len(WIDER.findall(rest))
        targets.check(
            packed > 0 and not stray,
            f"{module.__name__}: {packed} packed instructions; {wider} wider in clones, {stray} elsewhere",
        )
    targets.finish()


if __name__ == "__main__":
    main()
