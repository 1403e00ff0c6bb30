"""A trace for pandas and for MATLAB."""

import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from socfmu.common.arrays import Floats
from socfmu.common.staging import check_free
from socfmu.fmu_src.errors import SocfmuError
from socfmu.fmu_src.files import write_whole
from socfmu.version import VERSION

_MAT_HEADER_BYTES = 116
"""A MAT-file begins with this much free text."""


def dataframe(trace: Mapping[str, Floats]) -> Any:
    try:
        import pandas as pd
    except ImportError:
        raise SocfmuError("to_dataframe needs pandas. Install it with `pip install pandas`.") from None
    columns = {
        f"{name}[{k + 1}]" if values.shape[1] > 1 else name: values[:, k]
        for name, values in trace.items()
        if name != "time"
        for k in range(values.shape[1])
    }
    return pd.DataFrame(columns, index=pd.Index(trace["time"], name="time"))


def write_mat(trace: Mapping[str, Floats], waveforms: Mapping[str, Floats], path: Path) -> Path:
    """A variable for each column, with a row for each time, and the struct `waveforms`."""
    from scipy.io import savemat  # slow to import

    path = path if path.suffix else path.with_suffix(".mat")
    check_free([path])
    variables: dict[str, Any] = {
        re.sub(r"^(?![A-Za-z])|[^A-Za-z0-9_]", "x", name)[:63]: each for name, each in trace.items()
    }
    content = io.BytesIO()
    savemat(
        content,
        variables | ({"waveforms": dict(waveforms)} if waveforms else {}),
        oned_as="column",
        do_compression=True,
    )
    header = f"MATLAB 5.0 MAT-file. Made by socfmu {VERSION}".ljust(_MAT_HEADER_BYTES).encode()
    return write_whole(path, header + content.getvalue()[_MAT_HEADER_BYTES:])
