"""python pack_large_run.py MOST FOLDER...

Galaxy fails a job that yields more files than its `max_discovered_files`. If the folders hold more than MOST
files together, each is left with one zip archive of its files instead.
"""

import sys
import zipfile
from pathlib import Path


def main(most: str, *folders: str) -> None:
    files = {folder: sorted(folder.iterdir()) for folder in map(Path, folders) if folder.is_dir()}
    count = sum(map(len, files.values()))
    if count <= int(most):
        return
    for folder, paths in files.items():
        with zipfile.ZipFile(folder / f"{folder.name}.zip", "x", zipfile.ZIP_DEFLATED) as archive:
            for path in paths:
                archive.write(path, f"{folder.name}/{path.name}")
        for path in paths:
            path.unlink()
    print(f"With {count:,} files, each collection holds one zip archive of its files.")


if __name__ == "__main__":
    main(*sys.argv[1:])
