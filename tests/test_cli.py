"""The `hepform` command, and the ways in which plain FORM finds the library."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import form_bin
import pytest

import hepform
from hepform.cli import main

SCRIPTS = Path(sysconfig.get_path("scripts"))
# In an activated environment, the first `form` on the path is form-bin's.
SYSTEM = shutil.which("form", path=f"/usr/local/bin:{os.defpath}")
PROGRAM = """\
#include hepform.h
#include hepform.h
Vectors p, q;
Index mu;
Local F = DiracTr(mu,p,mu,q) - 4*(2 - Dim)*p.q + 42;
#call DiracTraces(bmhv)
#write "F = %E;", F
.end
"""


def output_of(*command, folder=None):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def uses_library(*command, folder):
    (folder / "trace.frm").write_text(PROGRAM)
    return "F=42;" in output_of(*command, "-q", "trace.frm", folder=folder).replace(" ", "")


@pytest.fixture(scope="module")
def form_path():
    return output_of(SCRIPTS / "hepform", "form-path").removesuffix("\n")


def test_version(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["--version"])
    assert stop.value.code == 0
    assert capsys.readouterr().out == f"hepform {hepform.__version__}\n"


@pytest.mark.parametrize("arguments", [[], ["no-such-command"]])
def test_wrong_usage(arguments, capsys):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    assert stop.value.code == 2
    assert "usage: hepform" in capsys.readouterr().err


@pytest.mark.parametrize("form", [form_bin.form_command[0], SYSTEM], ids=["bundled", "system"])
def test_form_path_is_an_include_folder(form, form_path, tmp_path):
    if not form:
        pytest.skip("no FORM is installed on the system")
    assert uses_library(form, "-I", form_path, folder=tmp_path)


def test_the_form_command_of_form_bin_needs_no_option(tmp_path):
    assert uses_library(SCRIPTS / "form", folder=tmp_path)
