"""setuptools, and one more file in each wheel: form-packages/hepform.h.

form-bin's `form` searches that folder of site-packages. The file only points to the library, so an editable
install follows the checkout. setuptools by itself cannot put a file there in an editable install.
"""

import base64
import hashlib
import zipfile
from pathlib import Path
from typing import Any

from setuptools import build_meta

_POINTER = "form-packages/hepform.h"


def __getattr__(hook: str) -> Any:
    return getattr(build_meta, hook)


def build_wheel(wheel_directory: str, *args: Any, **options: Any) -> str:
    name: str = build_meta.build_wheel(wheel_directory, *args, **options)
    _add_pointer(Path(wheel_directory, name), Path("../hepform"))
    return name


def build_editable(wheel_directory: str, *args: Any, **options: Any) -> str:
    name: str = build_meta.build_editable(wheel_directory, *args, **options)
    _add_pointer(Path(wheel_directory, name), Path.cwd())
    return name


def _add_pointer(wheel: Path, parent: Path) -> None:
    """`parent` holds form_procedures/. FORM takes a relative path from the folder of the pointer."""
    text = b'#appendpath "%b"\n#include- form_procedures/hepform.h\n' % bytes(parent)
    digest = base64.urlsafe_b64encode(hashlib.sha256(text).digest()).rstrip(b"=").decode()
    with zipfile.ZipFile(wheel) as archive:
        members = [(info, archive.read(info)) for info in archive.infolist()]
    with zipfile.ZipFile(wheel, "w") as archive:
        for info, data in members:
            if info.filename.endswith(".dist-info/RECORD"):
                pointer = zipfile.ZipInfo(_POINTER, info.date_time)
                pointer.external_attr = 0o100644 << 16
                archive.writestr(pointer, text)
                data += f"{_POINTER},sha256={digest},{len(text)}\n".encode()
            archive.writestr(info, data)
