"""The examples that ``ratecube init`` writes."""

from importlib import resources
from pathlib import Path

from ratecube.errors import InputError
from ratecube.example.synthetic import synthetic_cube, synthetic_history


def write_example(folder: Path, *, real: bool = False) -> Path:
    """Write the jobs and their data, and return the first's path. No user's file is replaced."""
    source = resources.files(__name__)
    files = {
        file.name: file.read_text(encoding="utf-8")
        for file in (source / "eur2005" if real else source).iterdir()
        if file.name.endswith((".toml", ".csv", ".md"))
    }
    if not real:
        vols, curves = synthetic_history()
        valued = vols.date[vols.date >= "2024-01-02"].unique()[::5]
        cube = synthetic_cube(vols[vols.date.isin(valued)])
        for name, table in {"atm_vols": vols, "curves": curves, "cube": cube}.items():
            files[f"synthetic_{name}.csv"] = table.to_csv(index=False, lineterminator="\n")
    try:
        for name, text in files.items():
            path = folder / name
            if path.exists() and path.read_bytes() != text.encode():
                raise InputError(f"{path} exists and is not the example's. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_bytes(text.encode())
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written: {error.strerror}. Choose another."
        ) from None
    return folder / "job.toml"
