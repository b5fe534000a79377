"""Columns of text in which a missing value stays missing, in every supported pandas.

Before pandas 3, `dtype="str"` and `astype("str")` turn one into the text "nan" or "None".
"""

from typing import Any

import numpy as np
import pandas as pd

try:
    TEXT = pd.StringDtype(na_value=np.nan)  # what pandas 3 calls "str"
except TypeError:
    TEXT = pd.StringDtype("pyarrow_numpy")  # its name before pandas 2.3


def text_column(values: Any) -> pd.api.extensions.ExtensionArray:
    """From a sequence or a Series. None and NaN are missing."""
    return pd.array(np.asarray(values, dtype=object), dtype=TEXT)
