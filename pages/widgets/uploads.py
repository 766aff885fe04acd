"""Reading an upload whose unit the user may have to give."""

from collections.abc import Callable
from typing import Any, TypeVar

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from thinfilm_core import limits
from thinfilm_core.tables.units import UNITS

Content = TypeVar("Content")


def uploader(label: str, key: str, **options: Any) -> UploadedFile | None:
    """An upload of a table. Only project files may be larger."""
    megabytes = limits.FILE_BYTES // 10**6
    upload: UploadedFile | None = st.file_uploader(
        label, key=key, max_upload_size=megabytes, **options
    )
    return upload


def read_with_unit(
    reader: Callable[..., Content], upload: UploadedFile, *options: object
) -> Content:
    unit = st.selectbox(
        "Unit of the file's wavelengths",
        (None, *UNITS),
        format_func=lambda choice: choice or "As the file says",
        key=f"unit_{upload.file_id}",
    )
    # Only the last file is remembered, so that reruns are quick and memory stays flat.
    key, slot = (upload.file_id, unit, options), f"read_by_{reader.__name__}"
    if st.session_state.get(slot, (None,))[0] != key:
        st.session_state[slot] = key, reader(upload.getvalue(), upload.name[:200], unit, *options)
    content: Content = st.session_state[slot][1]
    return content
