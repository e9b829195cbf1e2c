"""The largest inputs that are read. They lie well above real use, so that a wrong file is refused quickly."""

MOST_BYTES = 256 << 20
MOST_LEAVES = 100_000
MOST_SPECIES = 20_000
MOST_NAME_LENGTH = 1_000
# Of an archive, counting only the files that are unpacked. Each must also keep to MOST_BYTES.
MOST_UNPACKED_BYTES = 4 << 30
MOST_UNPACKED_FILES = 500_000
