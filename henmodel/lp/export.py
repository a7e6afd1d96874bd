"""Write a compiled model as an MPS or LP file."""

import tempfile
from pathlib import Path

from henmodel.errors import InputError
from henmodel.files import write_atomically
from henmodel.lp.model import CompiledModel
from henmodel.lp.names import names_of


def export_model(model: CompiledModel, path: str | Path) -> None:
    """Write the model in the format that the suffix names, `.mps` or `.lp`."""
    from highspy import HighsStatus

    from henmodel.lp.highs import load

    suffix = Path(path).suffix.lower()
    if suffix not in (".mps", ".lp"):
        raise InputError(f"{path}: a model's file name must end in .mps or .lp")
    highs = load(model)
    named = highs.getLp()
    named.model_name_ = "henmodel"
    named.col_names_ = names_of(model.column_blocks)
    named.row_names_ = names_of(model.row_blocks)
    highs.passModel(named)
    if suffix == ".lp" and model.offset:
        # LP readers differ over a constant in the objective, and some drop it. All of them read a fixed column.
        highs.changeObjectiveOffset(0.0)
        highs.addCol(model.offset, 1.0, 1.0, 0, [], [])
        highs.passColName(model.variables, "objective#constant")
    # HiGHS takes the format from the suffix, so it cannot write to the temporary name of an atomic write.
    with tempfile.TemporaryDirectory() as folder:
        written = Path(folder) / f"model{suffix}"
        if highs.writeModel(str(written)) == HighsStatus.kError:
            raise InputError(f"{path}: HiGHS could not write the model")
        write_atomically(path, written.read_bytes())
