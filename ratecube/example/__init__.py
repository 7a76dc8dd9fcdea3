"""The example that ``ratecube init`` writes."""

from importlib import resources
from pathlib import Path

from ratecube.errors import InputError
from ratecube.example.synthetic import synthetic_history


def write_example(folder: Path) -> Path:
    """Write the job and its data, and return the job's path. No file of the user's is replaced."""
    files = {
        file.name: file.read_text(encoding="utf-8")
        for file in resources.files(__name__).iterdir()
        if file.name.endswith((".toml", ".csv"))
    }
    for name, table in zip(("atm_vols", "curves"), synthetic_history(), strict=True):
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
